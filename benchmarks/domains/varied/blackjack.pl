% Blackjack against a dealer who stands on 17, dealt without replacement from a one-deck shoe.
% The player picks a stake each round and then hits, stands or doubles; one card comes per step.

:- fluent shoe/1, hand/2, phase/1, stake/1.

default(horizon, 30).

shoe([ace-4, 2-4, 3-4, 4-4, 5-4, 6-4, 7-4, 8-4, 9-4, 10-16]).
hand(player, []).
hand(dealer, []).
phase(betting).
stake(0).

pips(ace, 1) :- !.
pips(N, N).

total(Cards, Total) :-
    maplist(pips, Cards, Pips),
    sum_list(Pips, Hard),
    (   memberchk(ace, Cards), Hard =< 11 -> Total is Hard + 10 ; Total = Hard ).

score(Who, Total) :- hand(Who, Cards), total(Cards, Total).
natural(Who) :- hand(Who, [_, _]), score(Who, 21).

cards_left(N) :- shoe(Shoe), pairs_values(Shoe, Counts), sum_list(Counts, N).

draw(Who, P, Cards, [-shoe(_), +shoe(Shoe1), -hand(Who, _), +hand(Who, Cards)]) :-
    shoe(Shoe), cards_left(Left),
    select(Card-N, Shoe, Card-N1, Shoe1),
    N > 0, N1 is N - 1,
    P = N/Left,
    hand(Who, Held), msort([Card|Held], Cards).

goto(Phase, [-phase(_), +phase(Phase)]).

poss(bet(S)) :- phase(betting), member(S, [1, 5]).
poss(hit)    :- phase(playing), score(player, T), T < 21.
poss(stand)  :- phase(playing).
poss(double) :- phase(playing), hand(player, [_, _]).
poss(watch)  :- phase(P), \+ memberchk(P, [betting, playing]).

outcome(bet(S), 1, [-stake(_), +stake(S) | Go]) :- goto(deal([player, dealer, player]), Go).
outcome(stand, 1, Go) :- goto(dealer, Go).
outcome(hit, P, Effects) :-
    draw(player, P, Cards, Draw), total(Cards, T),
    ( T > 21 -> goto(showdown, Go) ; Go = [] ),
    append(Draw, Go, Effects).
outcome(double, P, Effects) :-
    stake(S), S2 is 2 * S,
    draw(player, P, Cards, Draw), total(Cards, T),
    ( T > 21 -> goto(showdown, Go) ; goto(dealer, Go) ),
    append([[-stake(S), +stake(S2)], Draw, Go], Effects).
outcome(watch, P, Effects) :- phase(Phase), table_step(Phase, P, Effects).

table_step(deal([Who|Rest]), P, Effects) :-
    draw(Who, P, _, Draw),
    ( Rest == [] -> goto(playing, Go) ; goto(deal(Rest), Go) ),
    append(Draw, Go, Effects).
table_step(dealer, P, Effects) :-
    draw(dealer, P, Cards, Draw), total(Cards, T),
    ( T >= 17 -> goto(showdown, Go) ; Go = [] ),
    append(Draw, Go, Effects).
table_step(showdown, 1, [-hand(_, _), +hand(player, []), +hand(dealer, []) | Go]) :-
    goto(betting, Go).

payoff(-1)  :- score(player, T), T > 21, !.
payoff(1.5) :- natural(player), \+ natural(dealer), !.
payoff(-1)  :- natural(dealer), \+ natural(player), !.
payoff(1)   :- score(dealer, T), T > 21, !.
payoff(X)   :- score(player, P), score(dealer, D), X is sign(P - D).

reward(R) :- phase(showdown), stake(S), payoff(X), R is S * X.

terminal :- phase(betting), cards_left(N), N < 26.

metric(cards_left, N) :- cards_left(N).
