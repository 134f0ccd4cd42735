% A van on a ring of towns with tolls that change. What it may do depends on a constraint,
% which does not compile.

:- use_module(library(clpfd)).
:- fluent at/1, toll/2, order/1.

road(A, B) :- between(1, 6, A), ( B is A mod 6 + 1 ; B is (A + 4) mod 6 + 1 ).

at(1).  order(4).
toll(1, 1).  toll(2, 3).  toll(3, 2).  toll(4, 1).  toll(5, 4).  toll(6, 2).

:- table cheapest(_, _, min).
cheapest(A, B, Cost) :- road(A, B), toll(B, Cost).
cheapest(A, C, Cost) :- cheapest(A, B, First), road(B, C), toll(C, Last), Cost is First + Last.

poss(drive(B)) :- at(A), road(A, B), toll(B, Toll), Change #> 0, Change #= 6 - Toll.
poss(wait).

outcome(drive(B), 1, [-at(_), +at(B)]).
outcome(reprice(T), 0.05, [-toll(T, _), +toll(T, New)]) :- between(1, 6, New).
outcome(deliver, 1/6, [-order(_), +order(T)]) :- between(1, 6, T).

event(reprice(T)) :- toll(T, _).
event(deliver) :- at(T), order(T).

cost(drive(B), Toll) :- toll(B, Toll).
reward(10) :- at(T), order(T).
reward(R) :- at(A), order(B), A \== B, cheapest(A, B, Cost), R is -0.2 * Cost.

default(horizon, 15).
