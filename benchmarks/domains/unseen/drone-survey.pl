% A drone photographs sites on a 5x5 field in gusty wind. Pictures only pay once
% they are uploaded at the base, and a flat battery away from base ends the job.

:- fluent pos/1, battery/1, photo/1, uploaded/1, wind/1.

pos(1-1).
battery(12).
wind(calm).

base(1-1).
site(barn,   2-3, 4).
site(bridge, 4-1, 5).
site(pond,   4-4, 9).
site(mast,   1-5, 6).
no_fly(3-2).
no_fly(3-3).

step(n, X-Y, X-Y1) :- Y1 is Y+1.
step(s, X-Y, X-Y1) :- Y1 is Y-1.
step(e, X-Y, X1-Y) :- X1 is X+1.
step(w, X-Y, X1-Y) :- X1 is X-1.

flyable(X-Y) :- between(1,5,X), between(1,5,Y), \+ no_fly(X-Y).

home :- pos(P), base(P).
todo(S) :- site(S,_,_), \+ photo(S), \+ uploaded(S).

drain(N, [-battery(B), +battery(B1)]) :- battery(B), B1 is max(0, B-N).

poss(fly(D)) :- pos(P), step(D,P,Q), flyable(Q).
poss(shoot(S)) :- pos(P), site(S,P,_), todo(S).
poss(dock) :- home.

event(weather).

outcome(fly(D), Pr, [-pos(P), +pos(Q) | Es]) :-
    pos(P), step(D,P,Q),
    ( wind(calm) -> Pr = 1 ; Pr = 0.75 ),
    drain(1, Es).
outcome(fly(_), 0.25, Es) :-
    wind(gusty),
    drain(2, Es).
outcome(shoot(S), Pr, [+photo(S) | Es]) :-
    sharp(Pr),
    drain(1, Es).
outcome(shoot(_), Pr, Es) :-
    sharp(Ok), Pr is 1-Ok,
    drain(1, Es).
outcome(dock, 1, [-battery(_), +battery(16), -photo(_) | Ups]) :-
    findall(+uploaded(S), photo(S), Ups).
outcome(weather, 0.2, [-wind(calm), +wind(gusty)]) :- wind(calm).
outcome(weather, 0.4, [-wind(gusty), +wind(calm)]) :- wind(gusty).

sharp(0.875) :- wind(calm).
sharp(0.5) :- wind(gusty).

% the fee for each picture is a negative cost of docking
cost(dock, C) :- photo(S), site(S,_,V), C is -V.
cost(fly(_), 0.1).

lost :- battery(0), \+ home.

reward(-15) :- lost.

terminal :- lost.
terminal :- forall(site(S,_,_), uploaded(S)).

metric(battery, B) :- battery(B).

default(horizon, 30).
