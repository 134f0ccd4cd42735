% Golf patience. Seven columns of five cards lie face up. Move an uncovered card to the waste if it
% is one rank above or below the waste's top card, or turn up one of the 16 cards of the stock.

:- fluent tableau/3, waste/1, stock/1, streak/1.

% tableau(Column, Depth, Card): the deepest card of a column is the uncovered one.
tableau(1,1,kh). tableau(1,2,'4s'). tableau(1,3,'9d'). tableau(1,4,'2c'). tableau(1,5,'7h').
tableau(2,1,'3d'). tableau(2,2,jc). tableau(2,3,'6s'). tableau(2,4,ah). tableau(2,5,'9c').
tableau(3,1,'8s'). tableau(3,2,'5h'). tableau(3,3,qd). tableau(3,4,tc). tableau(3,5,'3s').
tableau(4,1,ac). tableau(4,2,'7d'). tableau(4,3,'4h'). tableau(4,4,ks). tableau(4,5,jh).
tableau(5,1,'6c'). tableau(5,2,th). tableau(5,3,'2d'). tableau(5,4,'8c'). tableau(5,5,'5s').
tableau(6,1,qs). tableau(6,2,'9h'). tableau(6,3,'3c'). tableau(6,4,'6d'). tableau(6,5,kd).
tableau(7,1,'2h'). tableau(7,2,'5c'). tableau(7,3,js). tableau(7,4,'8d'). tableau(7,5,'4c').
waste('8h').
stock([ad,as,'2s','3h','4d','5d','6h','7c','7s','9s',td,ts,jd,qc,qh,kc]).
streak(0).

rank(Card, Rank) :-
    sub_atom(Card, 0, 1, _, Char),
    atom_chars(a23456789tjqk, Order),
    nth1(Rank, Order, Char), !.

% Aces and kings are neighbours.
adjacent(A, B) :- rank(A, RA), rank(B, RB), D is abs(RA - RB), memberchk(D, [1, 12]).

uncovered(Col, Card) :-
    tableau(Col, Depth, Card),
    \+ (tableau(Col, Deeper, _), Deeper > Depth).

poss(play(Card)) :- waste(Top), uncovered(_, Card), adjacent(Card, Top).
poss(turn) :- stock([_|_]).

outcome(play(Card), 1, [-tableau(_,_,Card), -waste(_), +waste(Card), -streak(S), +streak(S1)]) :-
    streak(S), S1 is S + 1.
outcome(turn, 1/N, [-stock(_), +stock(Rest), -waste(_), +waste(Card), -streak(_), +streak(0)]) :-
    stock(Cards), length(Cards, N), select(Card, Cards, Rest).

cleared :- \+ tableau(_, _, _).

terminal :- cleared.
terminal :- \+ poss(_).

% Each card of a run is worth one more than the last.
reward(S) :- streak(S).
reward(50) :- cleared.
reward(-1) :- once(terminal), tableau(_, _, _).

metric(cards_left, N) :- findall(C, tableau(_, _, C), Cs), length(Cs, N).

default(horizon, 40).
