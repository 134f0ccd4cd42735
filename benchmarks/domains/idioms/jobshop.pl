/*  Stochastic job shop, weighted tardiness objective.
    Processing times are geometric; machines break down.  */

:- fluent clock/1.
:- fluent next_op/2.        % next_op(Job, Index)
:- fluent running/2.        % running(Machine, Job)
:- fluent broken/1.

machine(lathe).  machine(mill).  machine(drill).

%   job(Id, Weight, Due, Routing)
job(j1, 3, 12, [op(lathe,2), op(mill,3), op(drill,1)]).
job(j2, 1, 20, [op(mill,2), op(drill,2), op(lathe,4)]).
job(j3, 2, 15, [op(drill,3), op(lathe,1)]).
job(j4, 2, 25, [op(lathe,3), op(drill,2), op(mill,2)]).
job(j5, 4, 10, [op(mill,1), op(lathe,2)]).

clock(0).
next_op(j1,1). next_op(j2,1). next_op(j3,1). next_op(j4,1). next_op(j5,1).

%!  current_operation(?Job, ?Machine, -MeanTime) is nondet.
current_operation(Job, Machine, Mean) :-
        next_op(Job, Index),
        job(Job, _, _, Routing),
        nth1(Index, Routing, op(Machine, Mean)).

%!  remaining_work(?Job, -Work) is nondet.
remaining_work(Job, Work) :-
        next_op(Job, Index),
        job(Job, _, _, Routing),
        findall(T, (nth1(K, Routing, op(_, T)), K >= Index), Times),
        sumlist(Times, Work).

poss(dispatch(Job, Machine)) :-
        current_operation(Job, Machine, _),
        \+ running(Machine, _),
        \+ broken(Machine).
poss(repair(Machine)) :- broken(Machine).
poss(idle).

event(tick).
event(completion(M)) :- running(M, _), \+ broken(M).
event(breakdown(M))  :- running(M, _), \+ broken(M).

outcome(dispatch(Job, M), 1, [+running(M, Job)]).
outcome(repair(M), 0.8, [-broken(M)]).
outcome(tick, 1, [-clock(T), +clock(T1)]) :- clock(T), succ(T, T1).
outcome(breakdown(M), 0.04, [+broken(M)]).
outcome(completion(M), 1/Mean, [-running(M, Job), -next_op(Job, I) | Rest]) :-
        running(M, Job),
        current_operation(Job, M, Mean),
        next_op(Job, I),
        job(Job, _, _, Routing),
        (   length(Routing, I)
        ->  Rest = []
        ;   succ(I, I1), Rest = [+next_op(Job, I1)]
        ).

cost(repair(_), 2).
reward(R) :-
        clock(Now),
        aggregate_all(sum(W), (next_op(J, _), job(J, W, Due, _), Now > Due), Late),
        R is -Late.
reward(-0.1) :- next_op(_, _).

terminal :- \+ next_op(_, _).

metric(backlog, B) :- aggregate_all(sum(W), remaining_work(_, W), B).
metric(utilisation, U) :-
        aggregate_all(count, running(_, _), Busy),
        aggregate_all(count, machine(_), All),
        U is Busy / All.

default(horizon, 30).
