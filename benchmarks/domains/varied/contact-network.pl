/* SEIR on a small-world contact network of 150 people.
   Each day the health office vaccinates a contact or isolates a case. */
:- use_module(library(random)).
:- fluent status/2, isolated/1, doses/1.
:- dynamic edge/2, elderly/1.

population(150).
beta(0.07).

add_edge(A, B) :- ( A == B ; edge(A, B) ), !.
add_edge(A, B) :- assertz(edge(A, B)), assertz(edge(B, A)).

build_network :-
    set_random(seed(2020)),
    population(N),
    forall(( between(1, N, I), between(1, 3, K) ),
           (   maybe(0.1)
           ->  random_between(1, N, J), add_edge(I, J)
           ;   J is (I + K - 1) mod N + 1, add_edge(I, J) )),
    forall(( between(1, N, I), maybe(0.2) ), assertz(elderly(I))).

:- build_network.
:- population(N),
   forall(between(1, N, I),
          ( I mod 25 =:= 0 -> assertz(status(I, i)) ; assertz(status(I, s)) )).
doses(30).

spreader(P) :- status(P, i), \+ isolated(P).
at_risk(Ps) :- setof(P, Q^(spreader(Q), edge(Q, P), status(P, s)), Ps).

poss(wait).
poss(isolate(P)) :- spreader(P).
poss(vaccinate(P)) :- doses(D), D > 0, at_risk(Ps), member(P, Ps).

event(infect(P)) :- at_risk(Ps), member(P, Ps).
event(onset(P)) :- status(P, e).
event(recover(P)) :- status(P, i).

outcome(isolate(P), 0.7, [+isolated(P)]).
outcome(vaccinate(P), Pr, [-doses(D), +doses(D1)|More]) :-
    doses(D), D1 is D - 1,
    member(Pr-More, [0.9-[-status(P, s), +status(P, r)], 0.1-[]]).
outcome(infect(P), Pr, [-status(P, s), +status(P, e)]) :-
    findall(Q, (edge(P, Q), spreader(Q)), Qs), length(Qs, K),
    beta(B), Pr is 1 - (1 - B) ** K.
outcome(onset(P), 1/3, [-status(P, e), +status(P, i)]).
outcome(recover(P), 1/12, [-status(P, i), +status(P, r), -isolated(P)]).

cost(vaccinate(_), 0.5).
reward(R) :- status(P, i), ( elderly(P) -> R = -4 ; R = -1 ).
reward(-0.2) :- isolated(_).
terminal :- \+ status(_, i), \+ status(_, e).
metric(infectious, N) :- aggregate_all(count, status(_, i), N).
