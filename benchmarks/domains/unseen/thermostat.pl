% One room with a slow radiator, losing heat to weather that follows the clock.
% Choose the boiler power each hour to stay near the set point at a low price.

:- fluent room/1, radiator/1, power/1, hour/1, window_open/0.

room(16.5).
radiator(20.0).
power(0.0).
hour(5).

default(horizon, 24).

param(wall_loss, 0.08).
param(window_loss, 0.15).
param(coupling, 0.09).
param(lag, 0.6).

outside(H, T) :- T is 6.0 + 5.0*sin(2*pi*(H-9)/24).

set_point(H, 21.0) :- H >= 7, H < 23, !.
set_point(_, 17.0).

tariff(H, P) :- ( H < 7 -> P = 0.4 ; between(16, 19, H) -> P = 1.6 ; P = 1.0 ).

loss(K) :- window_open, !, param(wall_loss, A), param(window_loss, B), K is A+B.
loss(K) :- param(wall_loss, K).

noise(-0.3, 0.25).
noise( 0.0, 0.5).
noise( 0.3, 0.25).

poss(boiler(U)) :- member(U, [0.0, 0.25, 0.5, 1.0]).

cost(boiler(U), C) :- hour(H), tariff(H, P), C is U*P.
cost(boiler(U), 0.1) :- power(V), U =\= V.

event(physics).
event(clock).
event(window).

outcome(boiler(U), 1.0, [-power(_), +power(U)]).
outcome(physics, P, [-room(_), -radiator(_), +room(T1), +radiator(R1)]) :-
    room(T), radiator(R), power(U), hour(H),
    outside(H, Out), loss(K),
    param(coupling, C), param(lag, L),
    noise(W, P),
    T1 is T + C*(R-T) - K*(T-Out) + W,
    R1 is L*R + (1-L)*(T + 40.0*U).
outcome(clock, 1.0, [-hour(H), +hour(H1)]) :- hour(H), H1 is (H+1) mod 24.
outcome(window, 0.05, [+window_open]) :- \+ window_open.
outcome(window, 0.6, [-window_open]) :- window_open.

error(E) :- room(T), hour(H), set_point(H, S), E is T-S.

reward(R) :- error(E), R is -0.3 * max(0.0, abs(E)-0.5)**2.

metric(temperature, T) :- room(T).
metric(error, E) :- error(E).
