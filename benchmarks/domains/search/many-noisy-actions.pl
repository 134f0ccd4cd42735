% try(77) is worth 0.9, and every other action 0.5.

:- fluent done/0, won/0.
poss(try(N)) :- between(1, 125, N).
p(77,0.9) :- !.
p(_,0.5).
outcome(try(N), P, [+done,+won]) :- p(N,P).
outcome(try(N), 1-P, [+done]) :- p(N,P).
reward(1) :- won.
terminal :- done.
default(discount,1).
