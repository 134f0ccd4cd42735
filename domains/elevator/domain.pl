% An elevator answers calls that arrive at random. Now and then an alarm goes off.

:- fluent at/1, waiting/1, alarm/0.

% traffic(Floor, Chance): how likely a call is at each step.
traffic(1, 0.10).
traffic(2, 0.02).
traffic(3, 0.04).
traffic(4, 0.02).
traffic(5, 0.08).

at(3).
waiting(1).  waiting(4).  waiting(5).

poss(up)    :- at(F), Above is F + 1, traffic(Above, _).
poss(down)  :- at(F), F > 1.
poss(open)  :- at(F), waiting(F).
poss(reset) :- alarm, at(1).
poss(wait).

outcome(up,    1,   [-at(F), +at(Above)]) :- at(F), Above is F + 1.
outcome(down,  1,   [-at(F), +at(Below)]) :- at(F), Below is F - 1.
outcome(open,  0.9, [-waiting(F)])        :- at(F).    % otherwise the door sticks
outcome(reset, 1,   [-alarm]).

event(request(F)) :- traffic(F, _).
event(smoke).
outcome(request(F), Chance, [+waiting(F)]) :- traffic(F, Chance).
outcome(smoke,      0.02,   [+alarm]).

reward(-1) :- traffic(F, _), waiting(F).
cost(up,   0.2).
cost(down, 0.1).

metric(waiting, N) :- aggregate_all(count, waiting(_), N).
metric(floor, F)   :- at(F).

default(horizon, 20).
default(discount, 0.95).
default(steps, 40).
