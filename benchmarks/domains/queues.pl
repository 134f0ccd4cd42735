% A help desk has three queues and three servers with different skills.
% Customers arrive at random and leave if their queue is full. Moving a server
% to another queue costs a little; every waiting customer costs at each step.

:- fluent waiting/2, at/2.

% queue(Name, ArrivalRate, CostOfWaiting)
queue(billing, 0.45, 1).
queue(repairs, 0.30, 2).
queue(sales, 0.35, 3).
capacity(8).

% skill(Server, Queue, ChanceOfFinishing)
skill(ann, billing, 0.6).  skill(ann, sales, 0.4).
skill(bob, repairs, 0.5).  skill(bob, billing, 0.3).
skill(cyd, sales, 0.5).    skill(cyd, repairs, 0.35).  skill(cyd, billing, 0.35).

waiting(billing, 3).  waiting(repairs, 2).  waiting(sales, 4).
at(ann, billing).     at(bob, billing).     at(cyd, repairs).

poss(stay).
poss(move(S, Q)) :- skill(S, Q, _), \+ at(S, Q).

outcome(move(S, Q), 1, [-at(S, Old), +at(S, Q)]) :- at(S, Old).
outcome(flow(Q), P, [-waiting(Q, N), +waiting(Q, M)]) :-
    waiting(Q, N),
    queue(Q, Rate, _),
    service_chance(Q, Service),
    chance(Rate, In, P1),
    chance(Service, Out, P2),
    P is P1 * P2,
    capacity(Cap),
    M is min(Cap, N + In - Out).

event(flow(Q)) :- queue(Q, _, _).

chance(P, 1, P) :- P > 0.
chance(P, 0, Q) :- Q is 1 - P.

% The servers of a queue work together on its first customer.
service_chance(Q, 0) :- waiting(Q, 0), !.
service_chance(Q, P) :-
    findall(R, (at(S, Q), skill(S, Q, R)), Rates),
    foldl([R, A, B]>>(B is A * (1 - R)), Rates, 1, Unfinished),
    P is 1 - Unfinished.

cost(move(_, _), 0.5).
reward(R) :- aggregate_all(sum(N * W), (waiting(Q, N), queue(Q, _, W)), Sum), R is -Sum.
reward(-5) :- capacity(Cap), waiting(_, Cap).

metric(longest, Max) :- aggregate_all(max(N), waiting(_, N), Max).
default(horizon, 25).
