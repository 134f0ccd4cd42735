% A robot mops an office whose ceiling leaks.

:- fluent at/1, wet/1.

room(hall).  room(lab).  room(kitchen).
at(hall).

poss(go(To)) :- room(To), \+ at(To).
poss(mop)    :- at(R), wet(R).
poss(wait).

outcome(go(To), 0.9, [-at(From), +at(To)]) :- at(From).
outcome(mop, 1, [-wet(R)]) :- at(R).

event(leak(R)) :- room(R).
outcome(leak(R), 1/20, [+wet(R)]).

reward(-1) :- wet(_).
cost(go(_), 0.1).
metric(wet_rooms, N) :- aggregate_all(count, wet(_), N).
default(horizon, 20).
