% Quitting earns 1 at once, and going on 100 after twenty steps.

:- fluent at/1, out/0.
at(0).
poss(on). poss(quit).
outcome(on, 1, [-at(N), +at(M)]) :- at(N), M is N+1.
outcome(quit, 1, [+out]).
cost(quit, -1) :- at(0).
reward(100) :- at(20).
terminal :- out ; at(20).
default(discount,1).
