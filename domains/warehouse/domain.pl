% Two robots bring parcels to the dock. They may stall, and they get in each other's way.

:- fluent at/2, stalled/1, shelved/1, holding/2.

%   dock  a2  a3
%   b1    b2  b3
%   c1    c2  c3
cell(dock, 1, 1).  cell(a2, 1, 2).  cell(a3, 1, 3).
cell(b1,   2, 1).  cell(b2, 2, 2).  cell(b3, 2, 3).
cell(c1,   3, 1).  cell(c2, 3, 2).  cell(c3, 3, 3).

robot(r1).  robot(r2).

% order(Parcel, Robot, Shelf, Urgency)
order(bolts, r1, a3, 1).
order(fuses, r1, b2, 3).
order(paint, r2, c1, 1).
order(pumps, r2, b3, 2).

at(r1, dock).  at(r2, c2).
shelved(bolts).  shelved(fuses).  shelved(paint).  shelved(pumps).

distance(A, B, D) :- cell(A, Y1, X1), cell(B, Y2, X2), D is abs(Y1 - Y2) + abs(X1 - X2).

toward(R, Goal, Next) :-
    at(R, Here), distance(Here, Next, 1),
    distance(Here, Goal, Far), distance(Next, Goal, Near), Near < Far.

% The dock has room for both robots, any other cell for one.
free(dock).
free(Cell) :- Cell \== dock, \+ at(_, Cell).

pending(P) :- order(P, _, _, _), ( shelved(P) ; holding(_, P) ).

poss(move(R, To))  :- robot(R), \+ stalled(R), at(R, From), distance(From, To, 1), free(To).
poss(pick(R, P))   :- order(P, R, Shelf, _), shelved(P), at(R, Shelf), \+ holding(R, _).
poss(unload(R, P)) :- robot(R), at(R, dock), holding(R, P).
poss(wait).

outcome(move(R, To),  0.9, [-at(R, From), +at(R, To)]) :- at(R, From).
outcome(move(R, _),   0.1, [+stalled(R)]).
outcome(pick(R, P),   1,   [-shelved(P), +holding(R, P)]).
outcome(unload(R, P), 1,   [-holding(R, P)]).

event(restart(R)) :- robot(R), stalled(R).
outcome(restart(R), 0.3, [-stalled(R)]).

reward(R) :- order(P, _, _, Urgency), pending(P), R is -Urgency.
terminal :- \+ pending(_).

metric(pending, N) :- aggregate_all(count, pending(_), N).

default(horizon, 30).
default(discount, 0.95).
default(steps, 60).
