% A battery-limited delivery robot with deadlines.
:- fluent at/1, charge/1, time/1, waiting/2, holding/1, delivered/1.

road(depot, a, 2).  road(a, b, 3).  road(b, c, 2).  road(c, depot, 4).
road(a, d, 2).  road(d, e, 3).  road(e, c, 2).  road(b, e, 2).
link(X, Y, D) :- road(X, Y, D) ; road(Y, X, D).
charger(depot).  charger(e).
% parcel(Id, Destination, Deadline, Value)
parcel(p1, b, 8, 10).  parcel(p2, e, 16, 15).  parcel(p3, d, 25, 10).  parcel(p4, c, 35, 20).

at(depot).  charge(60.0).  time(0).
waiting(p1, depot).  waiting(p2, depot).  waiting(p3, c).  waiting(p4, a).

load(N) :- aggregate_all(count, holding(_), N).
need(D, E) :- load(N), E is D * (4.3 + 0.7 * N).

poss(drive(To)) :- at(X), link(X, To, D), charge(C), need(D, E), C >= E.
poss(pick(P))   :- at(X), waiting(P, X), load(N), N < 2.
poss(deliver(P)) :- holding(P), at(X), parcel(P, X, _, _).
poss(recharge)  :- at(X), charger(X), charge(C), C < 100.
poss(wait).

outcome(drive(To), P, [-at(X), +at(To), -charge(C), +charge(C1), -time(T), +time(T1)]) :-
    at(X), link(X, To, D), charge(C), time(T), need(D, E),
    member(P-Delay, [0.8-0, 0.2-2]),
    C1 is C - E, T1 is T + D + Delay.
outcome(pick(P), 1, [-waiting(P, X), +holding(P)]) :- at(X).
outcome(deliver(P), 1, [-holding(P), +delivered(P)]).
outcome(recharge, 1, [-charge(C), +charge(C1), -time(T), +time(T1)]) :-
    charge(C), time(T), C1 is min(100, C + 40), T1 is T + 2.
outcome(wait, 1, [-time(T), +time(T1)]) :- time(T), T1 is T + 1.

cost(deliver(P), C) :- parcel(P, _, Due, V), time(T), (T =< Due -> C is -V ; C is -V / 5).
cost(drive(_), 0.2).

terminal :- forall(parcel(P, _, _, _), delivered(P)).
terminal :- time(T), T >= 50.

metric(charge, C) :- charge(C).
metric(clock, T) :- time(T).
metric(delivered, N) :- aggregate_all(count, delivered(_), N).
default(discount, 0.98).
default(horizon, 25).
default(steps, 30).
