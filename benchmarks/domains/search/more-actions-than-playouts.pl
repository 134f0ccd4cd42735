% The best of 2000 bids is 1500.

:- fluent done/0.
poss(bid(N)) :- between(1, 2000, N).
outcome(bid(_), 1, [+done]).
cost(bid(N), C) :- C is abs(N - 1500).
terminal :- done.
