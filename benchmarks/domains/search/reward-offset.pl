% a is better by 1.025, whatever is added to every reward.

:- fluent at/1.
at(0).
poss(a). poss(b).
outcome(a,0.6,[-at(N),+at(M)]) :- at(N), M is N+1.
outcome(b,0.4,[-at(N),+at(M)]) :- at(N), M is N+1.
reward(R) :- at(N), R is N+1.0e10.
default(horizon,8).
