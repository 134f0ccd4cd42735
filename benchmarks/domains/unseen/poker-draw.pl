% Solitaire five-card draw with a short deck (nine to ace). Swap up to four cards,
% one at a time, then show the hand and be paid by the table.

:- fluent hand/1, mucked/1, swaps/1, shown/0.

hand([card(9,clubs), card(11,hearts), card(11,spades), card(12,hearts), card(14,hearts)]).
swaps(4).

default(horizon, 15).

card(card(R,S)) :- between(9, 14, R), member(S, [clubs,diamonds,hearts,spades]).

deck(Deck) :-
    hand(H),
    findall(C, (card(C), \+ memberchk(C, H), \+ mucked(C)), Deck).

poss(show) :- \+ shown.
poss(swap(C)) :- \+ shown, swaps(N), N > 0, hand(H), member(C, H).

outcome(show, 1, [+shown]).
outcome(swap(Old), 1/Size, [-hand(H), +hand(H2), +mucked(Old), -swaps(N), +swaps(N1)]) :-
    hand(H),
    swaps(N), N1 is N-1,
    selectchk(Old, H, Kept),
    deck(Deck), length(Deck, Size),
    member(New, Deck),
    msort([New|Kept], H2).

cost(swap(_), 0.25).

rank(card(R,_), R).

% shape(+Hand, -Counts): how often each rank occurs, largest first
shape(Hand, Shape) :-
    maplist(rank, Hand, Ranks),
    msort(Ranks, Sorted),
    clumped(Sorted, Pairs),
    pairs_values(Pairs, Counts),
    sort(0, @>=, Counts, Shape).

flush([card(_,S)|Cs]) :- forall(member(card(_,T), Cs), T == S).

straight(Hand) :-
    maplist(rank, Hand, Ranks),
    sort(Ranks, [Lo,_,_,_,Hi]),
    Hi - Lo =:= 4.

category(H, straight_flush) :- straight(H), flush(H), !.
category(H, quads)          :- shape(H, [4|_]), !.
category(H, flush)          :- flush(H), !.
category(H, full_house)     :- shape(H, [3,2]), !.
category(H, straight)       :- straight(H), !.
category(H, trips)          :- shape(H, [3|_]), !.
category(H, two_pair)       :- shape(H, [2,2|_]), !.
category(H, pair)           :- shape(H, [2|_]), !.
category(_, nothing).

pays(straight_flush, 50).  pays(quads, 25).    pays(flush, 15).
pays(full_house, 9).       pays(straight, 6).  pays(trips, 4).
pays(two_pair, 2).         pays(pair, 1).      pays(nothing, 0).

terminal :- shown.

reward(R) :- shown, hand(H), category(H, Cat), pays(Cat, R).
