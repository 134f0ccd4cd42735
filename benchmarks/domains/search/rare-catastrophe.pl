% The bridge is worth -2, and the ford -101.

:- fluent at/1.
at(start).
poss(bridge). poss(ford).
outcome(bridge, 1, [-at(start), +at(home)]).
outcome(ford, 0.999, [-at(start), +at(home)]).
outcome(ford, 0.001, [-at(start), +at(drowned)]).
cost(bridge, 2). cost(ford, 1).
reward(-100000) :- at(drowned).
terminal :- \+ at(start).
default(discount, 1).
