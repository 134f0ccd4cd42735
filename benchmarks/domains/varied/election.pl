% A campaign for a parliament elected by the D'Hondt method in four regions. Rallies and adverts
% move the polls, the rivals campaign too, and the seats are counted on polling day.

:- use_module(library(apply)).
:- use_module(library(pairs)).
:- use_module(library(yall)).

:- fluent support/3, days_left/1, funds/1.

days_left(24).
funds(10).
support(coast, us, 30).   support(coast, left, 40).   support(coast, right, 30).
support(hills, us, 20).   support(hills, left, 25).   support(hills, right, 55).
support(city, us, 35).    support(city, left, 45).    support(city, right, 20).
support(plains, us, 25).  support(plains, left, 30).  support(plains, right, 45).

default(horizon, 24).

seats(coast, 5).  seats(hills, 3).  seats(city, 8).  seats(plains, 4).

%!  elected(?Region, -Parties) is nondet.
elected(Region, Parties) :-
    seats(Region, N),
    findall(Q-Party, (support(Region, Party, V), between(1, N, D), Q is V / float(D)), Qs),
    sort(1, @>=, Qs, Ranked),
    pairs_values(Ranked, Order),
    findall(P, limit(N, member(P, Order)), Parties).

%!  parliament(-Sizes) is det.
parliament(Sizes) :-
    findall(Ps, elected(_, Ps), Nested),
    append(Nested, Members),
    map_list_to_pairs([P, P]>>true, Members, Keyed),
    keysort(Keyed, Sorted),
    group_pairs_by_key(Sorted, Groups),
    maplist([Party-Ms, N-Party]>>length(Ms, N), Groups, Sizes).

main_rival(Region, Rival) :-
    aggregate_all(max(V, P), (support(Region, P, V), P \== us), max(_, Rival)).

swing(Region, From, To, Points, Effects) :-
    support(Region, From, A), support(Region, To, B),
    A1 is A - min(A, Points), B1 is B + min(A, Points),
    maplist({Region}/[P-Old-New, [-support(Region, P, Old), +support(Region, P, New)]]>>true,
            [From-A-A1, To-B-B1], Changes),
    flatten(Changes, Effects).

poss(fundraise).
poss(rally(R)) :- seats(R, _).
poss(advert(R)) :- seats(R, N), funds(F), F >= N.

event(dawn).
event(drift(R)) :- seats(R, _).

outcome(fundraise, 1/3, [-funds(F), +funds(G)]) :- funds(F), member(X, [1, 3, 6]), plus(F, X, G).
outcome(rally(R), 0.6, Es) :- main_rival(R, P), swing(R, P, us, 2, Es).
outcome(advert(R), 0.5, [-funds(F), +funds(G)|Es]) :-
    seats(R, N), funds(F), plus(G, N, F),
    main_rival(R, P), member(X, [2, 6]), swing(R, P, us, X, Es).
outcome(dawn, 1, [-days_left(D), +days_left(E)]) :- days_left(D), succ(E, D).
outcome(drift(R), 0.08, Es) :- permutation([us, left, right], [A, B, _]), swing(R, A, B, 1, Es).

terminal :- days_left(0).

reward(N) :- terminal, parliament(Sizes), memberchk(N-us, Sizes).
reward(20) :- terminal, parliament(Sizes), max_member(_-Winner, Sizes), Winner == us.
