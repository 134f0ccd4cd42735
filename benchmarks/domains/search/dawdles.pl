% Undiscounted, all first actions tie at 1. The goal is 12 times right.

:- fluent at/1.
at(0).
poss(left). poss(right). poss(stay).
outcome(right,1,[-at(N),+at(M)]) :- at(N), M is N+1.
outcome(left,1,[-at(N),+at(M)]) :- at(N), N > 0, M is N-1.
terminal :- at(12).
reward(1) :- terminal.
default(discount,1).
