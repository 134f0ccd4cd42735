% A woodland of nine stands that grow through age classes and can be felled, thinned or replanted.
% Storms topple old stands beside open ground, and unbroken old growth earns a habitat payment.

:- fluent stand/3, thinned/1, timber_price/1.

default(horizon, 20).

stand(p_1_1, pine, 4).  stand(p_1_2, pine, 2).  stand(p_1_3, oak, 5).
stand(p_2_1, pine, 3).  stand(p_2_2, oak, 4).   stand(p_2_3, oak, 3).
stand(p_3_1, pine, 1).  stand(p_3_3, pine, 5).
timber_price(10).

plot_name(Row, Col, Name) :-
    between(1, 3, Row), between(1, 3, Col),
    format(atom(Name), 'p_~d_~d', [Row, Col]).

coords(Name, Row, Col) :-
    atomic_list_concat([p, R, C], '_', Name),
    atom_number(R, Row), atom_number(C, Col).

borders(A, B) :-
    coords(A, R, C),
    plot_name(R1, C1, B),
    abs(R - R1) + abs(C - C1) =:= 1.

bare(Plot) :- plot_name(_, _, Plot), \+ stand(Plot, _, _).
old(Plot) :- stand(Plot, _, Age), Age >= 4.

pine_growth(0.5).    pine_yield([0.1, 0.6, 1.5, 2.4, 2.8]).
oak_growth(0.25).    oak_yield([0.0, 0.4, 1.4, 3.2, 5.0]).

trait(Species, Trait, Value) :-
    atomic_list_concat([Species, Trait], '_', Name),
    Goal =.. [Name, Value],
    call(Goal).

volume(Plot, V) :- stand(Plot, S, Age), trait(S, yield, Table), nth1(Age, Table, V).

patch([], Seen, Seen).
patch([P|Ps], Seen, Patch) :-
    memberchk(P, Seen), !,
    patch(Ps, Seen, Patch).
patch([P|Ps], Seen, Patch) :-
    findall(Q, (borders(P, Q), old(Q)), Qs),
    append(Qs, Ps, Todo),
    patch(Todo, [P|Seen], Patch).

largest_patch(Size) :-
    findall(N, (old(P), patch([P], [], Patch), length(Patch, N)), Ns),
    max_list([0|Ns], Size).

poss(leave).
poss(fell(P)) :- stand(P, _, Age), Age >= 3.
poss(thin(P)) :- stand(P, _, Age), between(2, 3, Age), \+ thinned(P).
poss(plant(P, S)) :- bare(P), member(S, [pine, oak]).

event(season(P)) :- stand(P, _, _).
event(market).

outcome(fell(P), 1, [-stand(P, _, _), -thinned(P)]).
outcome(thin(P), 1, [+thinned(P)]).
outcome(plant(P, S), 0.85, [+stand(P, S, 1)]).
outcome(season(P), Pr, [-stand(P, S, Age), +stand(P, S, Older)]) :-
    stand(P, S, Age), Age < 5, Older is Age + 1,
    trait(S, growth, G),
    ( thinned(P) -> Pr is G * 1.4 ; Pr = G ).
outcome(season(P), Pr, [-stand(P, _, _), -thinned(P)]) :-
    old(P),
    aggregate_all(count, (borders(P, Q), bare(Q)), Open),
    Pr is 0.01 + 0.03 * Open.
outcome(market, 0.25, [-timber_price(X), +timber_price(Y)]) :-
    timber_price(X), ( Y is X - 2 ; Y is X + 2 ), between(6, 16, Y).

cost(fell(P), C) :- volume(P, V), timber_price(X), C is 4 - V * X.
cost(thin(_), 1).
cost(plant(_, _), 3).

reward(R) :- largest_patch(N), R is 0.6 * N.

metric(standing_volume, V) :- aggregate_all(sum(X), volume(_, X), V).
