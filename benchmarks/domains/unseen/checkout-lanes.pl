% A supermarket with three tills: shoppers join the shortest open queue, and the
% manager opens and closes lanes to trade wages against time spent waiting.

:- fluent queue/2, staffed/1.

default(horizon, 25).

lane(1).
lane(2).
lane(3).

speed(1, 0.6).
speed(2, 0.5).
speed(3, 0.35).         % the trainee

max_queue(6).

queue(1, 3).
queue(2, 0).
queue(3, 0).
staffed(1).

poss(carry_on).
poss(open_lane(L)) :- lane(L), \+ staffed(L).
poss(close_lane(L)) :- staffed(L), queue(L, 0), once((staffed(Other), Other \== L)).
poss(redirect(From, To)) :-
    queue(From, N), staffed(To), queue(To, M),
    N > M + 1.

cost(open_lane(_), 1.5).
cost(redirect(_, _), 0.2).

shortest(Lane) :-
    findall(N-L, (staffed(L), queue(L, N)), Pairs),
    keysort(Pairs, [_-Lane|_]).

arrival_chance(L, P) :-
    (   shortest(L), queue(L, N), max_queue(Max), N < Max
    ->  P = 0.85
    ;   P = 0
    ).

service_chance(L, P) :-
    (   queue(L, N), N > 0 -> speed(L, P) ; P = 0 ).

event(till(L)) :- staffed(L).

outcome(open_lane(L), 1, [+staffed(L)]).
outcome(close_lane(L), 1, [-staffed(L)]).
outcome(redirect(A, B), 0.9, [-queue(A, N), -queue(B, M), +queue(A, N1), +queue(B, M1)]) :-
    queue(A, N), queue(B, M),
    N1 is N - 1, M1 is M + 1.
outcome(till(L), P, [-queue(L, N), +queue(L, N1)]) :-
    queue(L, N),
    arrival_chance(L, In),
    service_chance(L, Out),
    (   P is In * (1 - Out), N1 is N + 1
    ;   P is Out * (1 - In), N1 is N - 1
    ),
    P > 0.

reward(-0.8) :- staffed(_).
reward(R) :- queue(_, N), R is -0.5 * N.
reward(-3) :- max_queue(Max), queue(_, Max).

metric(waiting, Total) :- aggregate_all(sum(N), queue(_, N), Total).
metric(lanes_open, K) :- aggregate_all(count, staffed(_), K).
