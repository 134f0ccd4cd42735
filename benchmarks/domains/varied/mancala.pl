% Kalah with six pits a side and four seeds a pit, against someone who picks pits at random,
% favouring full ones. The board is a list seen by the mover: pits 0-5, store 6, then the rest.

:- fluent board/1, turn/1.

board([4,4,4,4,4,4,0, 4,4,4,4,4,4,0]).
turn(me).

default(horizon, 35).

set_nth(I, List, X, New) :- nth0(I, List, _, Rest), nth0(I, New, X, Rest).
add_nth(I, N, List, New) :- nth0(I, List, X), Y is X + N, set_nth(I, List, Y, New).

flip(Board, Flipped) :-
    length(Mine, 7), append(Mine, Theirs, Board), append(Theirs, Mine, Flipped).

pits(Board, Pits) :- length(Pits, 6), prefix(Pits, Board).

sow(Board, Pit, Final, Last) :-
    nth0(Pit, Board, Seeds),
    set_nth(Pit, Board, 0, Lifted),
    numlist(1, Seeds, Steps),
    foldl(drop(Pit), Steps, Lifted, Sown),
    Last is (Pit + Seeds) mod 13,
    capture(Last, Sown, Final).

drop(Pit, Step, B0, B) :- I is (Pit + Step) mod 13, add_nth(I, 1, B0, B).

capture(Last, B0, B) :-
    Last < 6, nth0(Last, B0, 1),
    Opposite is 12 - Last, nth0(Opposite, B0, Loot), Loot > 0, !,
    set_nth(Last, B0, 0, B1), set_nth(Opposite, B1, 0, B2),
    Gain is Loot + 1, add_nth(6, Gain, B2, B).
capture(_, B, B).

playable(Board, Pit, Seeds) :- pits(Board, Pits), nth0(Pit, Pits, Seeds), Seeds > 0.

poss(sow(Pit)) :- turn(me), board(B), playable(B, Pit, _).
poss(pass) :- turn(them).

event(their_move) :- turn(them), \+ terminal.

outcome(sow(Pit), 1, [-board(B), +board(B1), -turn(me), +turn(Next)]) :-
    board(B), sow(B, Pit, B1, Last),
    ( Last =:= 6 -> Next = me ; Next = them ).
outcome(their_move, Seeds/Total, [-board(B), +board(B1), -turn(them), +turn(Next)]) :-
    board(B), flip(B, F), pits(F, Pits), sum_list(Pits, Total),
    playable(F, Pit, Seeds), sow(F, Pit, F1, Last), flip(F1, B1),
    ( Last =:= 6 -> Next = them ; Next = me ).

terminal :- board(B), ( Side = B ; flip(B, Side) ), pits(Side, Pits), max_list(Pits, 0).

reward(Lead) :-
    once(terminal), board(B), length(Mine, 7), append(Mine, Theirs, B),
    sum_list(Mine, M), sum_list(Theirs, T), Lead is M - T.
reward(R) :- board(B), nth0(6, B, M), last(B, T), R is (M - T) / 20.
