% One van rebalances a bike-share of five stations. Riders go towards the centre
% in the morning and home in the evening. Empty and full stations turn riders
% away, and driving costs by distance.

:- fluent bikes/2, van/1, load/1, period/1.

% station(Name, Kind, Docks, X, Y)
station(hill, home, 6, 0, 4).     station(park, home, 6, 1, 0).
station(market, centre, 8, 3, 2). station(college, centre, 6, 4, 4).
station(harbour, home, 5, 6, 1).

bikes(hill, 1).  bikes(park, 5).  bikes(market, 7).  bikes(college, 2).  bikes(harbour, 1).
van(market).  load(0).  period(morning).

distance(A, B, D) :-
    station(A, _, _, X1, Y1), station(B, _, _, X2, Y2),
    D is sqrt((X1 - X2) ** 2 + (Y1 - Y2) ** 2).

free_docks(S, Free) :- station(S, _, Docks, _, _), bikes(S, N), Free is Docks - N.

pull(morning, home, centre, 4) :- !.
pull(evening, centre, home, 4) :- !.
pull(_, _, _, 1).

% trip(From, To, Weight): how popular a trip is now.
trip(A, B, W) :-
    period(Period),
    station(A, KindA, _, _, _), station(B, KindB, _, _, _), A \== B,
    pull(Period, KindA, KindB, Pull),
    distance(A, B, D),
    W is Pull / (1 + D).

add(S, K, [-bikes(S, N), +bikes(S, M)]) :- bikes(S, N), M is N + K.

poss(wait).
poss(drive(S)) :- station(S, _, _, _, _), \+ van(S).
poss(collect(K)) :- van(S), bikes(S, N), load(L), Most is min(N, 4 - L), between(1, Most, K).
poss(drop(K)) :- van(S), free_docks(S, Free), load(L), Most is min(Free, L), between(1, Most, K).

event(ride).
event(time_passes).

outcome(drive(S), 0.9, [-van(Old), +van(S)]) :- van(Old).
outcome(collect(K), 1, [-load(L), +load(M)|Es]) :- van(S), load(L), M is L + K, add(S, -K, Es).
outcome(drop(K), 1, [-load(L), +load(M)|Es]) :- van(S), load(L), M is L - K, add(S, K, Es).
outcome(ride, 0.95 * W / Total, Effects) :-
    aggregate_all(sum(V), trip(_, _, V), Total),
    trip(A, B, W),
    bikes(A, N), N > 0,
    free_docks(B, Free), Free > 0,
    add(A, -1, Taken), add(B, 1, Returned),
    append(Taken, Returned, Effects).
outcome(time_passes, 0.1, [-period(P), +period(Q)]) :-
    period(P), nextto(P, Q, [morning, midday, evening, morning]).

cost(drive(S), C) :- van(Here), distance(Here, S, D), C is 0.15 * D.
reward(-2) :- bikes(_, 0).
reward(-1) :- free_docks(_, 0).
reward(R) :- imbalance(I), R is -0.5 * I.

imbalance(I) :-
    findall(Gap, (station(S, _, Docks, _, _), bikes(S, N), Gap is abs(N / Docks - 0.5)), Gaps),
    sum_list(Gaps, I).

metric(imbalance, I) :- imbalance(I).
default(horizon, 20).
