% A pole hinged on a cart, kept upright by pushing the cart left or right along a short track.
% The motor is a little unreliable and the wind gusts; the motion is integrated by Euler steps.

:- fluent cart/2, pole/2, wind/1.
:- dynamic param/2.

default(horizon, 30).

cart(0.0, 0.0).                 % position, velocity
pole(0.03, -0.02).              % angle, angular velocity
wind(0.0).

param(gravity, 9.81).
param(cart_mass, 1.0).
param(pole_mass, 0.1).
param(half_length, 0.5).
param(force, 10.0).
param(dt, 0.02).
param(substeps, 2).
param(track, 2.4).
param(max_degrees, 12).

direction(left, -1).
direction(coast, 0).
direction(right, 1).

motor(0.75, 1.0).
motor(0.125, 0.7).
motor(0.125, 1.3).

accelerations(F, Th, W, XAcc, ThAcc) :-
    param(gravity, G), param(cart_mass, Mc), param(pole_mass, Mp), param(half_length, L),
    M is Mc + Mp,
    Tmp is (F + Mp * L * W ** 2 * sin(Th)) / M,
    ThAcc is (G * sin(Th) - cos(Th) * Tmp) / (L * (4.0 / 3.0 - Mp * cos(Th) ** 2 / M)),
    XAcc is Tmp - Mp * L * ThAcc * cos(Th) / M.

integrate(0, _, S, S) :- !.
integrate(N, F, s(X, V, Th, W), S) :-
    param(dt, Dt),
    accelerations(F, Th, W, XAcc, ThAcc),
    V1 is V + Dt * XAcc,   X1 is X + Dt * V1,
    W1 is W + Dt * ThAcc,  Th1 is Th + Dt * W1,
    N1 is N - 1,
    integrate(N1, F, s(X1, V1, Th1, W1), S).

poss(push(D)) :- direction(D, _).

event(gust).

outcome(push(D), P, [-cart(_, _), -pole(_, _), +cart(X1, V1), +pole(Th1, W1)]) :-
    cart(X, V), pole(Th, W), wind(Wind),
    direction(D, Sign), param(force, Max), param(substeps, N),
    motor(P, Gain),
    F is Sign * Gain * Max + Wind,
    integrate(N, F, s(X, V, Th, W), s(X1, V1, Th1, W1)).
outcome(gust, 0.15, [-wind(Old), +wind(New)]) :-
    wind(Old),
    member(Kick, [-1.5, 1.5]),
    New is max(-3.0, min(3.0, 0.5 * Old + Kick)).

cost(push(D), 0.02) :- D \== coast.

tilt(Degrees) :- pole(Th, _), Degrees is abs(Th) * 180 / pi.

terminal :- cart(X, _), param(track, Max), abs(X) > Max, !.
terminal :- tilt(D), param(max_degrees, Max), D > Max.

reward(R) :-
    (   terminal
    ->  R = -10
    ;   cart(X, _), pole(Th, _),
        R is exp(-20 * Th * Th) - 0.1 * X * X
    ).

metric(tilt, D) :- tilt(D).
metric(offset, X) :- cart(X, _).
