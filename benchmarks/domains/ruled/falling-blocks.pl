% Pieces of four squares drop into a well that is seven wide and ten deep.
% The player sees this piece and the next, and chooses a rotation and a column.
% Full rows vanish and score, several at once scoring more. Now and then a row of rubble
% pushes up from below. The game is lost when the pile rises over the rim.
% The well is a list of rows from the bottom up, and a row has one bit for each column.

:- fluent well/1, pieces/2.

default(steps, 40).
default(discount, 0.99).

well([119, 99]).
pieces(t, l).

% shapes(Piece, its rotations, each as rows from the bottom up)
shapes(i, [[15], [1, 1, 1, 1]]).
shapes(o, [[3, 3]]).
shapes(s, [[3, 6], [2, 3, 1]]).
shapes(z, [[6, 3], [1, 3, 2]]).
shapes(t, [[7, 2], [2, 7], [1, 3, 1], [2, 3, 2]]).
shapes(l, [[7, 4], [1, 7], [3, 1, 1], [2, 2, 3]]).
shapes(j, [[7, 1], [4, 7], [3, 2, 2], [1, 1, 3]]).
points(1, 10).  points(2, 25).  points(3, 45).  points(4, 80).

placed(drop(Turn, Col), Rows) :-
    pieces(P, _), shapes(P, All), nth0(Turn, All, Shape), between(0, 6, Col),
    findall(R, ( member(S, Shape), R is S << Col ), Rows), max_list(Rows, Widest), Widest < 128.
poss(A) :- placed(A, _).

landing(Rows, Well, Level) :-
    aggregate_all(max(L), ( L = 0 ; nth1(I, Well, W), nth0(J, Rows, R), W /\ R =\= 0, L is I - J ), Level).
settle([], _, Well, Well).
settle([R | Rs], 0, [], [R | Rs]).
settle([R | Rs], 0, [W | Ws], [X | Xs]) :- X is R \/ W, settle(Rs, 0, Ws, Xs).
settle([R | Rs], L, [W | Ws], [W | Xs]) :- L > 0, K is L - 1, settle([R | Rs], K, Ws, Xs).
full(127).
result(A, Level, New, Cleared) :-
    placed(A, Rows), well(Well), landing(Rows, Well, Level), settle(Rows, Level, Well, Piled),
    partition(full, Piled, Gone, New), length(Gone, Cleared).

outcome(drop(T, C), 1, [-well(_), +well(New)]) :- result(drop(T, C), _, New, _).
outcome(deal, 1/7, [-pieces(_, _), +pieces(Next, P)]) :- pieces(_, Next), shapes(P, _).
outcome(rubble, 0.01, [-well(W), +well([Row | W])]) :- well(W), between(0, 6, Gap), Row is 127 - (1 << Gap).

event(deal).
event(rubble).

cost(A, -P) :- result(A, _, _, Cleared), points(Cleared, P).
terminal :- well(W), length(W, N), N > 10.
reward(-50) :- terminal.

% Land low, clear rows, bury no gaps and leave the rows unbroken.
survey([], 0, 0, 0).
survey([R | Above], Cover, Holes, Breaks) :-
    survey(Above, C, H, B), Cover is C \/ R, Holes is H + popcount(C /\ (127 - R)),
    Breaks is B + popcount((R + 128) xor (2 * R + 1) xor 256) - 2.
badness(A, X) :-
    result(A, Level, New, Cleared), survey(New, _, Holes, Breaks), X is 2 * Level + 8 * Holes + Breaks - 4 * Cleared.
rule_action(A) :- aggregate_all(min(X, B), badness(B, X), min(_, A)).
