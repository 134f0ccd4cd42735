% Three hydro dams stand on one river, and what one releases fills the next.
% Every four hours the operator sets the three turbine gates and sells the power.
% Prices follow the day and a drifting market; inflow follows the weather.
% A full lake gives more power per unit of water, but overflow does damage,
% and there is a fine when the last dam lets the river run dry.
:- fluent lake/2, period/1, market/1, weather/1.
default(steps, 36).
default(discount, 0.99).

lake(upper, 18).  lake(middle, 10).  lake(lower, 8).
period(0).  market(0).  weather(normal).

dam(upper, 30, 1.2).  dam(middle, 18, 0.8).  dam(lower, 14, 0.6).   % capacity, drop
tariff(0, 2).  tariff(1, 3).  tariff(2, 8).  tariff(3, 5).  tariff(4, 11).  tariff(5, 4).
runoff(dry, 0.25).  runoff(normal, 0.5).  runoff(wet, 0.9).
catchment(upper, 3).  catchment(middle, 1).  catchment(lower, 1).
turns(dry, normal, 0.15).  turns(normal, dry, 0.1).  turns(normal, wet, 0.1).  turns(wet, normal, 0.2).

price(P) :- period(T), tariff(T, B), market(M), P is B * (1 + 0.12 * M).
flow(Dam, Gate, F) :- lake(Dam, L), F is min(Gate, L).
after(Dam, In, Out, N) :- lake(Dam, L), dam(Dam, Cap, _), N is min(Cap, L - Out) + In.
power(Dam, Gate, W) :-
    flow(Dam, Gate, F), lake(Dam, L), dam(Dam, Cap, Drop),
    W is F * Drop * (0.4 + 0.6 * min(L, Cap) / Cap).

poss(gates(A, B, C)) :- between(0, 4, A), between(0, 4, B), between(0, 4, C).

outcome(gates(A, B, C), 1, [-lake(_, _), +lake(upper, U), +lake(middle, M), +lake(lower, L), -period(T), +period(T1)]) :-
    flow(upper, A, FA), flow(middle, B, FB), flow(lower, C, FC),
    after(upper, 0, FA, U), after(middle, FA, FB, M), after(lower, FB, FC, L),
    period(T), T1 is (T + 1) mod 6.
outcome(inflow(D), P, [-lake(D, L), +lake(D, N)]) :-
    weather(W), runoff(W, P), catchment(D, Q), lake(D, L), N is L + Q.
outcome(front, P, [-weather(W), +weather(V)]) :- weather(W), turns(W, V, P).
outcome(trading, 0.25, [-market(M), +market(N)]) :- market(M), member(S, [-1, 1]), N is M + S, abs(N) =< 4.

event(inflow(D)) :- dam(D, _, _).
event(front).
event(trading).

cost(gates(A, B, C), -(P * W)) :- price(P), member(D-G, [upper-A, middle-B, lower-C]), power(D, G, W).
cost(gates(_, _, C), 12) :- flow(lower, C, 0).
reward(-6 * (L - Cap)) :- lake(D, L), dam(D, Cap, _), L > Cap.

% Generate hard at the peaks, keep some head, leave room for floods, keep the river wet.
setting(D, G) :-
    lake(D, L), dam(D, Cap, _), price(P),
    ( P >= 7 -> Want = 4, Keep = 0.35 ; P >= 4.5 -> Want = 2, Keep = 0.65 ; Want = 0, Keep = 1 ),
    G is min(4, max(max(0, L + 3 - Cap), min(Want, L - round(Keep * Cap)))).
rule_action(gates(A, B, C)) :- setting(upper, A), setting(middle, B), setting(lower, G), C is max(1, G).
