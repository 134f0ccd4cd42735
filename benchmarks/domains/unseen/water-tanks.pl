% Three tanks in a cascade catch rain and supply a village from the lowest one.
% Valves and a borehole pump are set so that no tank spills and the taps never run dry.

:- fluent volume/2, valve_open/1, pumping/0.

volume(top, 60).
volume(middle, 35).
volume(bottom, 30).
valve_open(v2).

%    name    capacity  roof area
tank(top,    100,      3).
tank(middle,  60,      1).
tank(bottom,  50,      0).

pipe(v1, top, middle).
pipe(v2, middle, bottom).
pipe(v3, top, bottom).
pipe(waste, middle, river).

rain(0, 0.6).   rain(2, 0.3).   rain(8, 0.1).
usage(4, 0.5).  usage(9, 0.5).

% Torricelli: the flow goes with the square root of the head
flow(From, To, Q) :-
    pipe(V, From, To),
    valve_open(V),
    volume(From, Vol),
    Q is min(Vol // 2, round(1.2 * sqrt(Vol))).

total(Template, Goal, Sum) :-
    findall(Template, Goal, Xs),
    sum_list(Xs, Sum).

clamp(Lo, Hi, X, Y) :- Y is max(Lo, min(Hi, X)).

next_volume(Rain, Use, T, +volume(T, New)) :-
    tank(T, Cap, Roof),
    volume(T, Old),
    total(Q, flow(_, T, Q), In),
    total(Q, flow(T, _, Q), Out),
    (   T == top, pumping -> Pump = 8 ; Pump = 0 ),
    (   T == bottom -> Drawn = Use ; Drawn = 0 ),
    clamp(0, Cap, Old + In - Out + Pump + Rain * Roof - Drawn, New).

toggle(Fact, [-Fact]) :- call(Fact), !.
toggle(Fact, [+Fact]).

poss(leave).
poss(turn(V)) :- pipe(V, _, _).
poss(switch_pump).

event(hydraulics).

outcome(turn(V), 0.95, Effects) :- toggle(valve_open(V), Effects).
outcome(switch_pump, 1, Effects) :- toggle(pumping, Effects).
outcome(hydraulics, P, [-volume(_, _)|Adds]) :-
    rain(Rain, P1),
    usage(Use, P2),
    P is P1 * P2,
    findall(T, tank(T, _, _), Tanks),
    maplist(next_volume(Rain, Use), Tanks, Adds).

cost(turn(_), 0.1).
cost(switch_pump, 0.3).

reward(1) :- volume(bottom, V), V >= 15.
reward(-6) :- volume(bottom, 0).
reward(-2) :- tank(T, Cap, _), volume(T, Cap).
reward(-0.6) :- pumping.

metric(stored, S) :- total(V, volume(_, V), S).

default(horizon, 30).
