% A gantry robot sorts rubbish on a belt that has three lanes and moves one place a step.
% It can grab an item within two places of itself, though a long reach often misses.
% Grabbed items earn their scrap value, and a battery that gets past the end is costly.
% The suction cup clogs with use and grips worse until the robot spends a step wiping it.

:- fluent item/3, gantry/1, grime/1, binned/1.

default(steps, 35).
default(discount, 1).

% material(Kind, value, grip, chance of entering a lane, chance of soiling the cup)
material(can, 5, 0.95, 0.09, 0.2).
material(bottle, 3, 0.85, 0.13, 0.3).
material(carton, 1, 0.9, 0.16, 0.6).
material(copper, 12, 0.65, 0.03, 0.1).
material(battery, 0, 0.8, 0.04, 0.1).
lane(left).  lane(middle).  lane(right).

% item(Lane, Place, Kind); place 9 lies past the end of the belt.
item(left, 1, can).      item(left, 4, carton).   item(middle, 2, battery).
item(middle, 5, bottle). item(right, 1, copper).  item(right, 3, carton).
gantry(4).
grime(0).

poss(wipe).
poss(move(P)) :- between(1, 8, P).
poss(grab(L, P)) :- item(L, P, _), P =< 8, gantry(G), abs(P - G) =< 2.

chance(L, P, C) :-
    item(L, P, K), material(K, _, Grip, _, _), gantry(G), grime(D),
    C is Grip * (1 - 0.15 * abs(P - G)) * (1 - 0.15 * D).

outcome(wipe, 1, [-grime(_), +grime(0), -binned(_)]).
outcome(move(P), 1, [-gantry(_), +gantry(P), -binned(_)]).
outcome(grab(L, P), C * Q, [-item(L, P, K), -gantry(_), +gantry(P), -binned(_), +binned(K), -grime(D), +grime(E)]) :-
    chance(L, P, C), item(L, P, K), material(K, _, _, _, Soil), grime(D),
    ( Q = Soil, E is min(5, D + 1) ; Q is 1 - Soil, E = D ).
outcome(grab(L, P), 1 - C, [-gantry(_), +gantry(P), -binned(_)]) :- chance(L, P, C).
outcome(belt, 1, [-item(_, _, _) | Moved]) :-
    findall(+item(L, Q, K), ( item(L, P, K), P =< 8, Q is P + 1 ), Moved).
outcome(feed(L), P, [+item(L, 1, K)]) :- material(K, _, _, P, _).

event(belt).
event(feed(L)) :- lane(L).

cost(move(P), 0.1 * abs(P - G)) :- gantry(G).
cost(grab(_, _), 0.2).
reward(V) :- binned(K), material(K, V, _, _, _).
reward(-15) :- item(_, 9, battery).

% Wipe a dirty cup. Else grab what promises most, favouring batteries and items near the end.
% With nothing good in reach, wipe or go back to the middle.
promise(grab(L, P), X) :-
    poss(grab(L, P)), item(L, P, K), chance(L, P, C),
    ( K == battery -> V = 15 ; material(K, V, _, _, _) ), X is C * V * (1 + 0.05 * P).
rule_action(A) :-
    grime(D),
    (   item(_, P, battery), between(5, 7, P), gantry(G), P - G > 2 -> Q is P + 1, A = move(Q)
    ;   D >= 3, \+ ( item(_, Late, battery), between(7, 8, Late) ) -> A = wipe
    ;   aggregate_all(max(X, B), promise(B, X), max(Top, Best)), Top >= 1.2 -> A = Best
    ;   D > 0 -> A = wipe
    ;   A = move(4) ).
