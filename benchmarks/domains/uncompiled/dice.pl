% A walk that draws its own random numbers, so that each step has to ask Prolog.

:- fluent at/1.

at(0).

poss(left).
poss(right).

outcome(left,  1, [-at(X), +at(Y)]) :- at(X), random_between(1, 3, D), Y is X - D.
outcome(right, 1, [-at(X), +at(Y)]) :- at(X), random_between(1, 3, D), Y is X + D.

reward(R) :- at(X), R is -abs(X - 10).

default(horizon, 10).
