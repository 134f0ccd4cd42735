% Every rule depends on more than the state: on chance, on a counter, or on a cache that it asserts.

:- fluent cash/1, price/1.
:- dynamic known_fee/2.

cash(20).  price(5).

fee(Price, Fee) :- known_fee(Price, Fee), !.
fee(Price, Fee) :- Fee is 1 + Price // 4, assertz(known_fee(Price, Fee)).

poss(hold).
poss(buy) :- cash(C), price(P), fee(P, Fee), C >= P + Fee.

outcome(buy, 1, [-cash(C), +cash(D)]) :- cash(C), price(P), fee(P, Fee), D is C - Fee + random(5).
outcome(market, 1, [-price(P), +price(Q)]) :-
    price(P), random_member(Move, [-1, 0, 1]), Q is max(1, P + Move).

event(market) :- flag(markets, N, N + 1).

reward(R) :- cash(C), price(P), fee(P, Fee), R is (C - Fee) / 10.

default(horizon, 15).
