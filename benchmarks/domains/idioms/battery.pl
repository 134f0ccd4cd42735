% Home battery arbitrage with PV. The log price deviation x follows an
% AR(1) process, discretised with 3-point Gauss-Hermite quadrature.
:- fluent hour/1, energy/1, x/1, temp/1, sky/1.

params(_{capacity: 13.5, eta: 0.95, rho: 0.8, sigma: 0.15, pv: 4.0, feed_in: 0.7}).
par(K, V) :- params(D), get_dict(K, D, V).

hour(6).
energy(5.0).     % kWh
x(0.0).
temp(22.0).      % cell temperature, Celsius
sky(clear).

bump(H, Mu, S, Y) :- Y is exp(-((H - Mu) ** 2) / (2 * S ** 2)).

price(P) :-
    hour(H), x(X), bump(H, 8, 1.5, Am), bump(H, 19, 2.0, Pm),
    P is (0.15 + 0.10 * Am + 0.25 * Pm) * exp(X).

demand(L) :- hour(H), bump(H, 19, 2.5, B), L is 0.4 + 2.2 * B.

solar(G) :-
    hour(H), par(pv, Peak), sky(S), memberchk(S-K, [clear-1.0, overcast-0.25]),
    G is K * Peak * max(0.0, sin(pi * (H - 6) / 12)).

after(U, E1) :- U >= 0, !, energy(E), par(eta, Eta), E1 is E + U * Eta.
after(U, E1) :- energy(E), par(eta, Eta), E1 is E + U / Eta.

poss(power(U)) :-
    member(U, [-5.0, -2.5, 0.0, 2.5, 5.0]),
    after(U, E), par(capacity, C), E >= 0.0, E =< C.

node(Z, 1/6) :- Z is -sqrt(3).
node(0.0, 2/3).
node(Z, 1/6) :- Z is sqrt(3).

event(market).
event(weather).

outcome(power(U), 1.0, [-energy(_), +energy(E), -temp(_), +temp(T1), -hour(_), +hour(H1)]) :-
    after(U, E),
    temp(T), T1 is 20 + (T - 20) * exp(-0.5) + 0.2 * U * U,
    hour(H), H1 is (H + 1) mod 24.
outcome(market, W, [-x(X), +x(X1)]) :-
    x(X), node(Z, W), par(rho, Rho), par(sigma, S),
    X1 is round((Rho * X + S * Z) * 1000) / 1000.0.
outcome(weather, 0.1, [-sky(clear), +sky(overcast)]) :- sky(clear).
outcome(weather, 0.2, [-sky(overcast), +sky(clear)]) :- sky(overcast).

% the bill
cost(power(U), C) :-
    demand(L), solar(G), price(P), par(feed_in, F), Net is L - G + U,
    ( Net > 0 -> C is Net * P ; C is Net * P * F ).
% Arrhenius ageing
cost(power(U), C) :-
    temp(T), C is 0.02 * abs(U) ** 1.1 * exp(4000 * (1 / 298.15 - 1 / (T + 273.15))).

metric(price, P) :- price(P).
metric(kwh, E) :- energy(E).
default(horizon, 24).
default(discount, 0.995).
