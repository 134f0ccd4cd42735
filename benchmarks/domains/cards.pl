% A rummy patience with 24 cards: four suits, ranks 1 to 6. Draw from the
% shuffled stock into a hand of at most six, and lay down sets of one rank or
% runs in one suit. Discarded cards are lost. Melds score their pips.

:- fluent hand/1, gone/1, scored/1.

card(Rank-Suit) :- member(Suit, [clubs, diamonds, hearts, spades]), between(1, 6, Rank).

hand(2-clubs).  hand(3-clubs).  hand(5-hearts).  hand(5-spades).

stock(Cards) :- findall(C, (card(C), \+ hand(C), \+ gone(C)), Cards).
held(Cards) :- findall(C, hand(C), Cards).

sublist([], []).
sublist([X|Xs], [X|Ys]) :- sublist(Xs, Ys).
sublist([_|Xs], Ys) :- sublist(Xs, Ys).

same_rank([R-_|Cards]) :- forall(member(Q-_, Cards), Q =:= R).

run([_]).
run([R-S, Q-S|Cards]) :- Q =:= R + 1, run([Q-S|Cards]).

meld(Cards) :-
    held(Hand),
    sublist(Hand, Cards),
    length(Cards, N), N >= 3,
    once(( same_rank(Cards) ; run(Cards) )).

points(Cards, Points) :-
    pairs_keys(Cards, Ranks),
    sum_list(Ranks, Pips),
    length(Cards, N),
    Points is Pips + 5 * (N - 3).

poss(draw) :- held(Hand), length(Hand, N), N < 6, stock([_|_]).
poss(discard(C)) :- held(Hand), length(Hand, 6), member(C, Hand).
poss(lay(Cards)) :- meld(Cards).

outcome(draw, 1 / N, [+hand(C)]) :- stock(Stock), length(Stock, N), member(C, Stock).
outcome(discard(C), 1, [-hand(C), +gone(C)]).
outcome(lay(Cards), 1, [+scored(Cards)|Effects]) :-
    findall(E, (member(C, Cards), member(E, [-hand(C), +gone(C)])), Effects).

cost(discard(_), 1).
cost(lay(Cards), C) :- points(Cards, P), C is -P.

% Cards still in the hand at the end count against the player.
reward(R) :- terminal, aggregate_all(sum(Rank), hand(Rank-_), Pips), R is -Pips.
terminal :- stock([]), \+ meld(_).

metric(score, S) :- aggregate_all(sum(P), (scored(Cards), points(Cards, P)), S).
default(horizon, 24).
