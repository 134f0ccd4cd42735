% A workshop runs eight jobs on two machines. Jobs have deadlines, and some must
% wait for others. Work advances at random and machines break down. A job costs
% its weight for every step by which it is late.

:- fluent now/1, left/2, running/2, broken/1.

% machine(Name, ChanceOfProgress, ChanceOfBreaking)
machine(old, 0.65, 0.08).
machine(new, 0.9, 0.02).

% job(Name, Deadline, Weight, Prerequisites)
job(cut, 4, 1, []).            job(cast, 6, 2, []).
job(drill, 8, 1, [cut]).       job(weld, 11, 3, [cut, cast]).
job(wire, 9, 2, []).           job(paint, 15, 1, [weld]).
job(fit, 16, 2, [drill, wire]).  job(pack, 20, 4, [paint, fit]).

now(0).
left(cut, 2).   left(cast, 3).   left(drill, 2).  left(weld, 4).
left(wire, 3).  left(paint, 2).  left(fit, 3).    left(pack, 1).

done(J) :- \+ left(J, _).
ready(J) :- left(J, _), \+ running(_, J), job(J, _, _, Before), maplist(done, Before).
idle(M) :- machine(M, _, _), \+ running(M, _), \+ broken(M).

% The work in the longest chain of unfinished jobs that ends with J.
chain(J, 0) :- done(J), !.
chain(J, Work) :-
    left(J, Own), job(J, _, _, Before),
    maplist(chain, Before, Chains),
    max_list([0|Chains], Longest),
    Work is Own + Longest.

doomed(J) :- left(J, _), job(J, Deadline, _, _), now(T), chain(J, Work), T + Work > Deadline.

poss(wait).
poss(start(J, M)) :- idle(M), ready(J).
poss(suspend(M)) :- running(M, _).
poss(mend(M)) :- broken(M).

event(tick).
event(work(M)) :- running(M, _).

outcome(start(J, M), 1, [+running(M, J)]).
outcome(suspend(M), 1, [-running(M, J)]) :- running(M, J).
outcome(mend(M), 0.7, [-broken(M)]).
outcome(tick, 1, [-now(T), +now(U)]) :- now(T), succ(T, U).
outcome(work(M), P, Effects) :-
    machine(M, P, _), running(M, J), left(J, N),
    (   N =:= 1
    ->  Effects = [-left(J, N), -running(M, J)]
    ;   K is N - 1, Effects = [-left(J, N), +left(J, K)]
    ).
outcome(work(M), P, [+broken(M), -running(M, J)]) :- machine(M, _, P), running(M, J).

cost(suspend(_), 0.5).
cost(mend(_), 1).
reward(R) :- now(T), left(J, _), job(J, Deadline, Weight, _), T > Deadline, R is -Weight.
reward(-0.2) :- doomed(_).
reward(30) :- terminal.
terminal :- forall(job(J, _, _, _), done(J)).

metric(work_left, W) :- aggregate_all(sum(N), left(_, N), W).
default(horizon, 25).
