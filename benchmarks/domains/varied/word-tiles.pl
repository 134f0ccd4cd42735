% A word chain played with letter tiles: change one letter of the word on the table to make a
% new word. Rare letters and unused words score most, and the rack refills from an endless bag.

:- fluent word/1, rack/1, used/1, scored/1.
:- dynamic lexicon/1.

word(care).
rack([d, e, l, o, t]).
used(care).
scored(0).

default(horizon, 30).

text("care core cure card cart cord dare date dart dole dale dote late lane lone line lint \c
      mare male mate mile mine mint mole more mote pare pale pane pine pile pole pore port \c
      part rate role rode ride rite tale tile tone tore tare time dime dine done lore lord").

:- text(T), split_string(T, " ", " ", Parts),
   forall(( member(S, Parts), S \== "" ), ( atom_string(W, S), assertz(lexicon(W)) )).

bag("aaaeeeiiooucddllmmnnpprrttt").

letter_value(L, 1) :- sub_atom(aeiou, _, 1, _, L), !.
letter_value(L, 2) :- char_code(L, C), memberchk(C, `lnrt`), !.
letter_value(_, 4).

word_value(W, V) :-
    atom_chars(W, Ls), maplist(letter_value, Ls, Vs), sum_list(Vs, V).

respell(Old, Letter, New) :-
    sub_atom(Old, Before, 1, After, Was), Was \== Letter,
    sub_atom(Old, 0, Before, _, Prefix),
    sub_atom(Old, _, After, 0, Suffix),
    atomic_list_concat([Prefix, Letter, Suffix], New),
    lexicon(New).

poss(play(L, New)) :- word(W), rack(R), sort(R, Ls), member(L, Ls), respell(W, L, New).
poss(Swap) :- rack(R), sort(R, Ls), member(L, Ls), atom_concat(swap_, L, Swap).

event(draw) :- rack(R), length(R, N), N < 5.

outcome(play(L, New), 1,
        [-word(_), +word(New), +used(New), -rack(R), +rack(R1), -scored(_), +scored(V)]) :-
    rack(R), selectchk(L, R, R1),
    ( used(New) -> V = 0 ; word_value(New, V) ).
outcome(Swap, 1, [-rack(R), +rack(R1), -scored(_), +scored(0)]) :-
    atom(Swap), atom_concat(swap_, L, Swap),
    rack(R), selectchk(L, R, R1).
outcome(draw, Count/Size, [-rack(R), +rack(R1)]) :-
    bag(Bag), string_length(Bag, Size), string_chars(Bag, Tiles),
    msort(Tiles, Sorted), clumped(Sorted, Counts), member(L-Count, Counts),
    rack(R), msort([L|R], R1).

cost(Action, 1) :- format(atom(A), "~w", [Action]), sub_atom(A, 0, _, _, swap).

reward(V) :- scored(V).

metric(words, N) :- aggregate_all(count, used(_), N).
