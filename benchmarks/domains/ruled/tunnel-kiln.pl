% Cars of pottery roll through a kiln with three zones: preheat, firing and soak.
% At each step the operator sets the three burners, and every car moves on by one zone.
% Heat leaks between the zones, heavy cars draw more of it, and draughts disturb it.
% A car is marked down in each zone that misses its target, and is sold as it leaves.
% Temperatures are counted in tens of degrees.

:- fluent temp/2, line/1, gas/1, sold/1.

default(steps, 40).
default(discount, 0.97).

% ware(Kind, price, heat drawn, tolerance, targets in the three zones)
ware(brick, 8, 5, 5, [58, 100, 78]).
ware(tile, 12, 2, 3, [60, 104, 80]).
ware(porcelain, 24, 1, 2, [62, 110, 84]).
mix(brick, 0.4).  mix(tile, 0.4).  mix(porcelain, 0.2).
loss(1, 0.16).  loss(2, 0.04).  loss(3, 0.12).

% The line is the waiting car and then the cars in zones 1 to 3, each with its flaws so far.
line([car(porcelain, 0), car(tile, 0), car(brick, 0), car(tile, 0)]).
temp(1, 56).  temp(2, 98).  temp(3, 80).
gas(normal).
strength(lean, 4).  strength(normal, 5).  strength(rich, 6).

poss(burn(A, B, C)) :- between(0, 4, A), between(0, 4, B), between(0, 4, C).
cost(burn(A, B, C), 0.4 * (A + B + C)).

load(Z, Kind) :- line(Cars), nth0(Z, Cars, car(Kind, _)).
target(Z, Kind, T) :- ware(Kind, _, _, _, Ts), nth1(Z, Ts, T).
heated(Z, Setting, New) :-
    temp(Z, T), loss(Z, L), load(Z, Kind), ware(Kind, _, Drawn, _, _), gas(G), strength(G, S),
    aggregate_all(sum(U - T), ( temp(Y, U), abs(Y - Z) =:= 1 ), Leak),
    New is max(2, min(140, round(T + S * Setting - L * T - Drawn + 0.06 * Leak))).
marked(Z, car(Kind, F), car(Kind, G)) :-
    temp(Z, T), target(Z, Kind, Aim), ware(Kind, _, _, Tol, _), G is min(4, F + abs(T - Aim) // (Tol + 1)).

outcome(burn(A, B, C), 1, [-temp(_, _), +temp(1, X), +temp(2, Y), +temp(3, Z)]) :-
    heated(1, A, X), heated(2, B, Y), heated(3, C, Z).
outcome(push, P, [-line(_), +line([car(Next, 0), Waiting, D1, D2]), -sold(_), +sold(D3)]) :-
    line([Waiting, C1, C2, C3]), marked(1, C1, D1), marked(2, C2, D2), marked(3, C3, D3), mix(Next, P).
outcome(draught(Z), P, [-temp(Z, T), +temp(Z, U)]) :-
    temp(Z, T), member(D-P, [(-5)-0.06, (-2)-0.2, 2-0.25]), U is max(2, T + D).
outcome(supply, 0.08, [-gas(G), +gas(H)]) :- gas(G), strength(H, _), H \== G.

event(push).
event(draught(Z)) :- between(1, 3, Z).
event(supply).

reward(Price * (1 - Flaws / 4)) :- sold(car(Kind, Flaws)), ware(Kind, Price, _, _, _).
reward(-5) :- temp(_, T), T > 122.

% Give each burner the setting that is expected to bring its zone nearest to its car's target.
setting(Z, Best) :-
    load(Z, Kind), target(Z, Kind, Aim),
    aggregate_all(min(Miss, S), ( between(0, 4, S), heated(Z, S, T), Miss is abs(T - Aim) ), min(_, Best)).
rule_action(burn(A, B, C)) :- setting(1, A), setting(2, B), setting(3, C).
