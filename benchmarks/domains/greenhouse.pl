% Keep a greenhouse warm and moist enough for tomatoes. The outside temperature
% follows the hour and the sky changes at random. A step is one hour. Growth is
% best near 23 degrees and a soil moisture of 0.6; heat and water cost money.

:- fluent temperature/1, moisture/1, hour/1, sky/1, heater/1, vent/1.

temperature(16.0).  moisture(0.45).  hour(6).  sky(cloudy).
heater(0.0).  vent(closed).

sunshine(clear, 1.0).  sunshine(cloudy, 0.5).  sunshine(rain, 0.2).
turns(clear, cloudy, 0.15).  turns(cloudy, clear, 0.2).
turns(cloudy, rain, 0.1).    turns(rain, cloudy, 0.3).

outside(T) :- hour(H), T is 11 + 6 * sin((H - 9) * pi / 12).
light(L) :- hour(H), sky(S), sunshine(S, F), L is F * max(0.0, sin((H - 6) * pi / 12)).

leak(0.45) :- vent(open), !.
leak(0.15).

clamp(Low, High, X, Y) :- Y is max(Low, min(High, X)).
bell(X, Best, Width, Y) :- Y is exp(-(((X - Best) / Width) ** 2)).

poss(wait).
poss(heat(Power)) :- member(Power, [0.0, 0.5, 1.0]), \+ heater(Power).
poss(set_vent(V)) :- member(V, [open, closed]), \+ vent(V).
poss(water) :- moisture(M), M < 0.9.

event(clock).
event(weather).
event(warming).
event(drying).

outcome(heat(Power), 1, [-heater(Old), +heater(Power)]) :- heater(Old).
outcome(set_vent(V), 0.95, [-vent(Old), +vent(V)]) :- vent(Old).
outcome(water, 0.5, [-moisture(M), +moisture(N)]) :-
    moisture(M), member(Dose, [0.12, 0.2]), clamp(0.0, 1.0, M + Dose, N).
outcome(clock, 1, [-hour(H), +hour(I)]) :- hour(H), I is (H + 1) mod 24.
outcome(weather, P, [-sky(S), +sky(T)]) :- sky(S), turns(S, T, P).
outcome(warming, P, [-temperature(T), +temperature(U)]) :-
    temperature(T), outside(Out), light(L), heater(Power), leak(K),
    member(Noise-P, [-0.5-0.25, 0.0-0.5, 0.5-0.25]),
    U is T + K * (Out - T) + 4 * L + 3 * Power + Noise.
outcome(drying, 1, [-moisture(M), +moisture(N)]) :-
    moisture(M), temperature(T), light(L),
    clamp(0.0, 1.0, M - 0.001 * T - 0.03 * L, N).

growth(G) :-
    temperature(T), moisture(M), light(L),
    bell(T, 23, 6, A), bell(M, 0.6, 0.25, B),
    G is 5 * A * B * (0.3 + L).

cost(water, 0.3).
reward(G) :- growth(G).
reward(R) :- heater(Power), R is -0.8 * Power.
reward(-5) :- temperature(T), ( T < 8 ; T > 35 ).

metric(temperature, T) :- temperature(T).
metric(moisture, M) :- moisture(M).
default(horizon, 24).
