% Falling blocks in a well 6 wide and 18 high. Choose a rotation and a column for each tetromino;
% it drops straight down, full rows vanish, and the next piece is drawn at random.

:- fluent filled/2, piece/1.

piece(t).
filled(1, 1).  filled(2, 1).  filled(6, 1).

width(6).
height(18).

shape(o, [0-0, 1-0, 0-1, 1-1]).
shape(i, [0-0, 1-0, 2-0, 3-0]).
shape(t, [0-0, 1-0, 2-0, 1-1]).
shape(s, [0-0, 1-0, 1-1, 2-1]).
shape(z, [1-0, 2-0, 0-1, 1-1]).
shape(l, [0-0, 1-0, 2-0, 2-1]).
shape(j, [0-0, 1-0, 2-0, 0-1]).

rotated(0, Cells, Cells).
rotated(N, Cells, Result) :-
    N > 0, N1 is N - 1,
    pairs_keys(Cells, Xs), max_list(Xs, MaxX),
    findall(Y-Y1, (member(X-Y, Cells), Y1 is MaxX - X), Turned),
    rotated(N1, Turned, Result).

placed(Rot, Col, Row, Cells) :-
    piece(P), shape(P, Shape), rotated(Rot, Shape, Offsets),
    findall(X-Y, (member(DX-DY, Offsets), X is Col + DX, Y is Row + DY), Cells).

fits(Rot, Col, Row) :-
    placed(Rot, Col, Row, Cells), width(W),
    forall(member(X-Y, Cells), (X =< W, Y >= 1, \+ filled(X, Y))).

fall(Rot, Col, Row, Cells) :- Below is Row - 1, fits(Rot, Col, Below), !,
    fall(Rot, Col, Below, Cells).
fall(Rot, Col, Row, Cells) :- placed(Rot, Col, Row, Cells).

full_row(Y) :- width(W), filled(1, Y), forall(between(1, W, X), filled(X, Y)).

poss(drop(Rot, Col)) :- between(0, 3, Rot), width(W), between(1, W, Col), fits(Rot, Col, 19).

outcome(drop(Rot, Col), 1/7, [-piece(_), +piece(Next) | Adds]) :-
    fall(Rot, Col, 19, Cells),
    findall(+filled(X, Y), member(X-Y, Cells), Adds),
    shape(Next, _).
outcome(clear, 1, [-filled(_, _) | Adds]) :-
    findall(+filled(X, Y1),
            ( filled(X, Y), \+ full_row(Y),
              aggregate_all(count, (full_row(R), R < Y), Gone), Y1 is Y - Gone ),
            Adds).

event(clear) :- full_row(_).

% Every piece placed scores, and each covered gap takes a little off.
cost(drop(_, _), -1).
reward(-0.05) :- height(H), width(W), between(1, W, X), between(1, H, Y), hole(X, Y).
reward(-10) :- terminal.
hole(X, Y) :- \+ filled(X, Y), once((filled(X, Above), Above > Y)).

terminal :- height(H), filled(_, Y), Y > H.

default(horizon, 30).
