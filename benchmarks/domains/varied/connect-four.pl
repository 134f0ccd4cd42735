% A match of Connect Four games on bitboards, seven bits a column with the top one kept clear.
% The opponent takes a win if it has one, usually blocks ours, and otherwise likes the centre.

:- fluent stones/2.

stones(red, 0).
stones(yellow, 0).

default(horizon, 40).

bottom(Col, B) :- B is 1 << (7 * Col).
colmask(Col, M) :- M is 0x3f << (7 * Col).

occupied(All) :- stones(red, R), stones(yellow, Y), All is R \/ Y.

% The carry ripples up to the first empty cell.
landing(Col, Bit) :-
    between(0, 6, Col),
    occupied(All), bottom(Col, B), colmask(Col, M),
    Bit is (All + B) /\ M,
    Bit =\= 0.

four(BB) :-
    member(Dir, [1, 6, 7, 8]),
    Two is BB /\ (BB >> Dir),
    Two /\ (Two >> (2 * Dir)) =\= 0, !.

won(Side) :- stones(Side, BB), four(BB).
full :- occupied(All), popcount(All) =:= 42.

wins_with(Side, Bit) :- stones(Side, BB), New is BB \/ Bit, four(New).

appeal(Bit, 40) :- wins_with(red, Bit), !.
appeal(Bit, W) :- W is 4 - abs(msb(Bit) // 7 - 3).

replies([Bit-1]) :- landing(_, Bit), wins_with(yellow, Bit), !.
replies(Rs) :- findall(Bit-W, (landing(_, Bit), appeal(Bit, W)), Rs).

poss(drop(Col)) :- \+ game_over, landing(Col, _).
poss(rematch) :- once(game_over).

event(reply) :- \+ won(red), \+ full.

outcome(drop(Col), 1, [-stones(red, R), +stones(red, R1)]) :-
    landing(Col, Bit), stones(red, R), R1 is R xor Bit.
outcome(rematch, 1, [-stones(_, _), +stones(red, 0), +stones(yellow, 0)]).
outcome(reply, W/Total, [-stones(yellow, Y), +stones(yellow, Y1)]) :-
    replies(Rs),
    aggregate_all(sum(X), member(_-X, Rs), Total),
    member(Bit-W, Rs),
    stones(yellow, Y), Y1 is Y xor Bit.

game_over :- won(_) ; full.

reward(100) :- won(red).
reward(-100) :- won(yellow).
reward(0.1) :- stones(red, R), colmask(3, M), popcount(R /\ M) >= 3.
