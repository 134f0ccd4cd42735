% Torque-limited pendulum swing-up, RK4, Gaussian torque noise in 7 bins.
:- fluent state/2.

param(g, 9.81).
param(m, 1.0).
param(l, 1.0).
param(damping, 0.05).
param(dt, 0.05).
param(sigma, 0.3).

state(3.14159, 0.0).      % angle from upright, angular velocity

phi(X, P) :- P is 0.5 * (1 + erf(X / sqrt(2))).

noise(W, P) :-
    param(sigma, S), between(-3, 3, K), W is K * S,
    ( K =:= -3 -> Lo = 0.0 ; phi(K - 0.5, Lo) ),
    ( K =:= 3 -> Hi = 1.0 ; phi(K + 0.5, Hi) ),
    P is Hi - Lo.

deriv(U, [Th, Om], [Om, Acc]) :-
    param(g, G), param(m, M), param(l, L), param(damping, B),
    Acc is G / L * sin(Th) + (U - B * Om) / (M * L ** 2).

axpy(A, X, Y, Z) :- Z is A * X + Y.

rk4(F, H, X, X1) :-
    call(F, X, K1), maplist(axpy(H / 2), K1, X, A),
    call(F, A, K2), maplist(axpy(H / 2), K2, X, B),
    call(F, B, K3), maplist(axpy(H), K3, X, C),
    call(F, C, K4),
    foldl(accumulate, [H/6, H/3, H/3, H/6], [K1, K2, K3, K4], X, X1).
accumulate(W, K, X0, X) :- maplist(axpy(W), K, X0, X).

wrap(A, W) :- W is atan2(sin(A), cos(A)).
clip(X, Lim, Y) :- Y is copysign(min(abs(X), Lim), X).

poss(torque(U)) :- member(U, [-3.0, -1.5, 0.0, 1.5, 3.0]).

outcome(torque(U), P, [-state(_, _), +state(Th2, Om2)]) :-
    state(Th, Om), param(dt, H), noise(W, P), V is U + W,
    rk4(deriv(V), H, [Th, Om], [Th1, Om1]),
    wrap(Th1, Th2), clip(Om1, 8.0, Om2).

cost(torque(U), C) :- C is 0.001 * U * U.
reward(R) :- state(Th, Om), R is -(Th ** 2 + 0.1 * Om ** 2).
metric(height, Y) :- state(Th, _), Y is cos(Th).
default(horizon, 40).
default(discount, 0.98).
