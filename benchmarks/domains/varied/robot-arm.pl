% A planar three-link arm must touch a cycle of weld points without hitting a fixture.
% Joints are velocity controlled in whole degrees a tick, with friction and gearbox slip.

:- fluent joint/3, waypoint/1.      % joint(Index, AngleDeg, Velocity)

joint(1, 80, 0).
joint(2, -30, 0).
joint(3, -20, 0).
waypoint(0).

default(horizon, 40).

link(1, 0.50).  link(2, 0.40).  link(3, 0.25).      % metres
limits(1, 0, 180).  limits(2, -150, 150).  limits(3, -120, 120).
weld(0, vec(0.75, 0.70)).  weld(1, vec(0.10, 0.95)).  weld(2, vec(-0.50, 0.70)).
fixture(vec(0.80, 0.15), 0.15).
vmax(8).

saturate(V, Out) :- vmax(Max), ( abs(V) > Max -> Out is truncate(copysign(Max, V)) ; Out = V ).

% Forward kinematics: the far end of link N and its heading.
frame(0, vec(0.0, 0.0), 0.0).
frame(N, vec(X, Y), Theta) :-
    joint(N, Deg, _), link(N, L),
    succ(Parent, N), frame(Parent, vec(X0, Y0), Theta0),
    Theta is Theta0 + Deg * pi / 180,
    X is X0 + L * cos(Theta),
    Y is Y0 + L * sin(Theta).

dist(vec(X1, Y1), vec(X2, Y2), D) :- D is sqrt((X1 - X2)**2 + (Y1 - Y2)**2).

tool_error(D) :- frame(3, Tip, _), waypoint(K), weld(K, Goal), dist(Tip, Goal, D).

bearing_error(E) :-
    frame(3, vec(X, Y), Theta),
    E is abs(atan2(sin(Theta - atan2(Y, X)), cos(Theta - atan2(Y, X)))).

collision :- link(N, _), frame(N, P, _), fixture(C, R), dist(P, C, D), D < R.

poss(coast).
poss(torque(J, U)) :- link(J, _), member(U, [-3, 3]).

outcome(torque(J, U), 0.95, [-joint(J, Q, V), +joint(J, Q, V1)]) :-
    joint(J, Q, V), Raw is V + U, saturate(Raw, V1).
outcome(integrate(J), P, [-joint(J, Q, V), +joint(J, Q1, V1)]) :-
    joint(J, Q, V), limits(J, Lo, Hi),
    member(P-Gain-Drag, [0.6-1.0-0, 0.3-1.0-1, 0.1-0.5-1]),
    Q1 is max(Lo, min(Hi, Q + truncate(V * Gain))),
    ( memberchk(Q1, [Lo, Hi]) -> V1 = 0 ; V1 is V - Drag * sign(V) ).
outcome(arc, 0.9, [-waypoint(K), +waypoint(K1)]) :- waypoint(K), K1 is (K + 1) mod 3.

event(integrate(J)) :- joint(J, _, V), V =\= 0.
event(arc) :- tool_error(D), D < 0.1.

cost(torque(J, U), C) :- link(J, L), C is 0.01 * L * U^2.

reward(R) :- tool_error(D), R is 2 * exp(-8 * D).
reward(R) :- bearing_error(E), R is -0.05 * E.
reward(R) :- waypoint(R).
reward(-50) :- once(collision).

terminal :- collision.

metric(tool_error, D) :- tool_error(D).
