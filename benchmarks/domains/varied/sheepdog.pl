/* A robot sheepdog drives six sheep into a pen in the corner of a 12 x 12 field with a pond.
   Sheep run from the dog when it is near, and otherwise graze or drift towards the flock. */

:- fluent dog/1, sheep/2, penned/1.

dog(p(1, 1)).
sheep(s1, p(4, 5)).  sheep(s2, p(5, 5)).  sheep(s3, p(7, 3)).
sheep(s4, p(8, 8)).  sheep(s5, p(3, 9)).  sheep(s6, p(9, 6)).

pond(p(X, Y)) :- between(6, 7, X), between(6, 7, Y).
pen(p(X, Y)) :- X >= 10, Y >= 10.
grass(p(X, Y)) :- between(1, 12, X), between(1, 12, Y), \+ pond(p(X, Y)).

heading(n, 0, 1).   heading(e, 1, 0).    heading(s, 0, -1).    heading(w, -1, 0).
heading(ne, 1, 1).  heading(se, 1, -1).  heading(sw, -1, -1).  heading(nw, -1, 1).

step(p(X, Y), H, p(X1, Y1)) :-
    heading(H, DX, DY), X1 is X + DX, Y1 is Y + DY, grass(p(X1, Y1)).

dist(p(X1, Y1), p(X2, Y2), D) :- D is sqrt((X1 - X2) ^ 2 + (Y1 - Y2) ^ 2).

centroid(p(CX, CY)) :-
    aggregate_all(r(count, sum(X), sum(Y)), sheep(_, p(X, Y)), r(N, SX, SY)),
    CX is SX / N, CY is SY / N.

scared(S) :- sheep(S, At), dog(Dog), dist(At, Dog, D), D < 3.5.

option(S, To) :- sheep(S, At), step(At, _, To), \+ sheep(_, To), \+ dog(To).

% --- the dog ---
poss(lie_down).
poss(walk(H)) :- dog(At), step(At, H, _).
poss(run(H)) :- dog(At), step(At, H, Mid), step(Mid, H, _).

cost(walk(_), 0.05).
cost(run(_), 0.2).

outcome(walk(H), 0.95, [-dog(At), +dog(To)]) :- dog(At), step(At, H, To).
outcome(run(H), 0.75, [-dog(At), +dog(To)]) :- dog(At), step(At, H, Mid), step(Mid, H, To).
outcome(run(H), 0.2, [-dog(At), +dog(To)]) :- dog(At), step(At, H, To).

% --- the sheep ---
outcome(enter(S), 1, [-sheep(S, _), +penned(S)]).
outcome(flee(S), 0.85, [-sheep(S, _), +sheep(S, Best)]) :-
    dog(Dog),
    aggregate_all(max(D, To), (option(S, To), dist(To, Dog, D)), max(_, Best)).
outcome(graze(S), 0.25, [-sheep(S, _), +sheep(S, Best)]) :-
    centroid(C),
    findall(D-To, (option(S, To), dist(To, C, D)), Pairs),
    keysort(Pairs, [_-Best | _]).
outcome(graze(S), P, [-sheep(S, _), +sheep(S, To)]) :-
    findall(T, option(S, T), Ts), length(Ts, N), member(To, Ts), P is 0.2 / N.

event(E) :-
    sheep(S, At),
    ( pen(At) -> E = enter(S) ; scared(S) -> E = flee(S) ; E = graze(S) ).

reward(R) :- sheep(_, At), dist(At, p(11, 11), D), R is -0.5 - D / 20.
terminal :- \+ sheep(_, _).
metric(penned, N) :- aggregate_all(count, penned(_), N).

default(horizon, 40).
