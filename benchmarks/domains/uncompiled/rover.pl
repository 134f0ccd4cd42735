% An AgentSpeak-like rover. The planner is the selection function: it picks
% which goal to adopt, which plan to use and which intention to advance.
:- op(1150, xfx, <-).
:- op(200, fy, !).
:- fluent bel/1, desire/1, intention/2.

bel(at(base)). bel(charge(12)).
desire(science(crater)). desire(science(dune)).

road(base, plain). road(plain, crater). road(plain, dune). road(dune, ridge). road(crater, cave).
site(crater). site(dune). site(ridge). site(cave).

% what the agent can infer
know(linked(A, B), (road(A, B) ; road(B, A))).
know(path(A, A, _), true).
know(path(A, B, Seen), (linked(A, C), not(memberchk(C, Seen)), path(C, B, [C|Seen]))).
know(towards(Goal, Next), (at(Here), linked(Here, Next), path(Next, Goal, [Next, Here]))).
know(tired, (charge(C), C < 3)).

prove(true) :- !.
prove((A, B)) :- !, prove(A), prove(B).
prove((A ; B)) :- !, ( prove(A) ; prove(B) ).
prove(not(A)) :- !, \+ prove(A).
prove(G) :- predicate_property(G, built_in), !, call(G).
prove(memberchk(X, L)) :- !, memberchk(X, L).
prove(road(A, B)) :- !, clause(road(A, B), Body), prove(Body).
prove(G) :- bel(G).
prove(G) :- know(G, Body), prove(Body).

plan(drill,   (science(S) : true <- [!(reach(S)), drill(S), !(report)])).
plan(photo,   (science(S) : not(dust) <- [!(reach(S)), photo(S), !(report)])).
plan(arrived, (reach(S) : at(S) <- [])).
plan(travel,  (reach(S) : (not(at(S)), not(tired), towards(S, N)) <- [go(N), !(reach(S))])).
plan(rest,    (reach(S) : tired <- [sunbathe, !(reach(S))])).
plan(radio,   (report : not(dust) <- [transmit])).
plan(courier, (report : true <- [!(reach(base)), transmit])).

applicable(G, Name, Body) :- plan(Name, (G : Context <- Body)), once(prove(Context)).

primitive(go(N), 0.85, [-bel(at(_)), +bel(at(N)), -bel(charge(_)), +bel(charge(D))]) :-
    bel(charge(C)), D is max(0, C - 1).
primitive(sunbathe, P, [-bel(charge(_)), +bel(charge(12))]) :- ( bel(dust) -> P = 0.2 ; P = 0.8 ).
primitive(drill(S), 0.5, [+bel(data(S, 20))]).
primitive(photo(S), 0.9, [+bel(data(S, 6))]).
primitive(transmit, 1, [-bel(data(_, _))]).

poss(idle).
poss(adopt(G)) :- desire(G), \+ intention(_, _).
poss(expand(G, Name)) :- intention(G, [!(Sub)|_]), applicable(Sub, Name, _).
poss(step(G)) :- intention(G, [A|_]), A \= !(_).
poss(finish(G)) :- intention(G, []).

outcome(adopt(G), 1, [-desire(G), +intention(G, [!(G)])]).
outcome(expand(G, Name), 1, [-intention(G, _), +intention(G, Stack)]) :-
    intention(G, [!(Sub)|Rest]), applicable(Sub, Name, Body), append(Body, Rest, Stack).
outcome(step(G), P, [-intention(G, _), +intention(G, Rest)|Es]) :-
    intention(G, [A|Rest]), primitive(A, P, Es).
outcome(finish(G), 1, [-intention(G, _)]).
outcome(weather, P, [E]) :- ( bel(dust) -> P = 0.3, E = -bel(dust) ; P = 0.1, E = +bel(dust) ).
outcome(request(S), 0.03, [+desire(science(S))]).

event(weather).
event(request(S)) :- site(S), \+ desire(science(S)).

cost(step(G), C) :- intention(G, [transmit|_]), bel(data(_, V)), C is -V.
reward(-0.1) :- desire(_).
