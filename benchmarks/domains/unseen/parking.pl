% A driver circles a one-way car park while other cars come and go.
% Bays near the door save a walk but are seldom free, and driving wastes time.

:- fluent beside/1.
:- fluent taken/1.
:- fluent parked/1.

default(horizon, 20).

bays(12).
door(8).
narrow(4).
narrow(9).

beside(1).
taken(2).  taken(4).  taken(5).  taken(6).
taken(7).  taken(8).  taken(9).  taken(11).

bay(B) :-
    bays(N),
    between(1, N, B).

next_bay(B, 1) :-
    bays(B),
    !.
next_bay(B, Next) :-
    Next is B + 1.

walk(B, Distance) :-
    door(D),
    Distance is abs(B - D).

poss(drive_on).
poss(linger).
poss(park) :-
    beside(B),
    not(taken(B)).

outcome(drive_on, 1, [-beside(B), +beside(Next)]) :-
    beside(B),
    next_bay(B, Next).
outcome(park, P, [+parked(B)]) :-
    beside(B),
    (   narrow(B)
    ->  P = 1/2
    ;   P = 19/20
    ).
outcome(leaves(B), 1/12, [-taken(B)]).
outcome(arrives(B), P, [+taken(B)]) :-
    walk(B, Distance),
    P is 0.6 / (1 + Distance).

event(leaves(B)) :-
    taken(B).
event(arrives(B)) :-
    bay(B),
    not(taken(B)),
    not(parked(B)).

cost(drive_on, 0.5).
cost(linger, 0.7).
cost(park, 0.5).

reward(R) :-
    parked(B),
    walk(B, Distance),
    R is 20 - 2.5 * Distance.

terminal :-
    parked(_).

metric(free_bays, N) :-
    aggregate_all(count, (bay(B), \+ taken(B), \+ parked(B)), N).
