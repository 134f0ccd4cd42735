% A farm waters nine fields from one pond, and has a single sprinkler to do it with.
% Soil dries at a pace set by its texture and the weather; rain wets it and fills the pond.
% A field grows its crop each day that its soil is neither dry nor waterlogged.
% A parched field may wilt, which halves its growth for the rest of the season.

:- fluent moisture/2, wilted/1, pond/1, sky/1.

default(steps, 40).
default(discount, 0.98).

% field(Name, worth of a day's growth, soil)
field(lettuce, 5, sand).  field(tomato, 6, loam).  field(melon, 4, sand).
field(pepper, 4, loam).   field(onion, 3, loam).   field(maize, 2, clay).
field(beans, 2, sand).    field(potato, 3, clay).  field(clover, 1, clay).

drying(sand, 0.5).  drying(loam, 0.35).  drying(clay, 0.2).
thirst(mild, 1).    thirst(hot, 1.8).

turns(mild, hot, 0.2).  turns(mild, rain, 0.12).
turns(hot, mild, 0.25). turns(rain, mild, 0.65).

moisture(lettuce, 5). moisture(tomato, 4). moisture(melon, 6).
moisture(pepper, 5).  moisture(onion, 7).  moisture(maize, 4).
moisture(beans, 5).   moisture(potato, 6). moisture(clover, 5).
pond(30).
sky(mild).

poss(rest).
poss(water(F, Q)) :- field(F, _, _), pond(P), between(1, 5, Q), Q =< P.

cost(water(_, Q), 0.5 + 0.3 * Q).

outcome(water(F, Q), 1, [-moisture(F, M), +moisture(F, N), -pond(P), +pond(R)]) :-
    moisture(F, M), N is min(10, M + Q), pond(P), R is P - Q.
outcome(dry(F), D * T, [-moisture(F, M), +moisture(F, N)]) :-
    field(F, _, Soil), drying(Soil, D), sky(S), thirst(S, T), moisture(F, M), N is M - 1.
outcome(soak(F), 0.7, [-moisture(F, M), +moisture(F, N)]) :- moisture(F, M), N is min(10, M + 2).
outcome(wilt(F), 0.25, [+wilted(F)]).
outcome(inflow, 0.5, [-pond(P), +pond(R)]) :-
    pond(P), ( sky(rain) -> Most = 8 ; Most = 2 ), member(In, [1, Most]), R is min(40, P + In).
outcome(weather, P, [-sky(S), +sky(T)]) :- sky(S), turns(S, T, P).

event(dry(F)) :- \+ sky(rain), moisture(F, M), M > 0.
event(soak(F)) :- sky(rain), field(F, _, _).
event(wilt(F)) :- moisture(F, M), M =< 1, \+ wilted(F).
event(inflow).
event(weather).

worth(F, W) :- field(F, Full, _), ( wilted(F) -> W is Full / 2 ; W = Full ).

reward(W) :- moisture(F, M), between(4, 8, M), worth(F, W).
reward(0.4 * W) :- moisture(F, M), member(M, [2, 3, 9]), worth(F, W).

% Unless it rains, top up the field with most at stake. A low pond is kept for the better crops.
needy(F, Q, Urgency) :-
    pond(P), P > 0, moisture(F, M), M =< 4, worth(F, W), ( P >= 12 -> W >= 2 ; W >= 3 ),
    Q is min(P, min(5, 8 - M)), Urgency is W * (6 - M).
rule_action(A) :-
    (   \+ sky(rain), aggregate_all(max(U, water(F, Q)), needy(F, Q, U), max(_, Best))
    ->  A = Best
    ;   A = rest ).
