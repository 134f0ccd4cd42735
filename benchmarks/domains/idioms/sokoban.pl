% Sokoban on a slippery floor. Actions are pushes; walking is derived.
:- fluent player/1, box/1.
:- dynamic floor/1, goal/1.

level(["#######",
       "#  .  #",
       "# $#$ #",
       "#  @  #",
       "# $ ..#",
       "#     #",
       "#######"]).

load_level :-
    level(Rows),
    forall(( nth0(Y, Rows, Row), string_chars(Row, Cs), nth0(X, Cs, C) ),
           load_cell(C, X-Y)).

load_cell('#', _) :- !.
load_cell('.', P) :- !, assertz(floor(P)), assertz(goal(P)).
load_cell(_, P) :- assertz(floor(P)).

:- load_level.

player(3-3).
box(2-2).
box(4-2).
box(2-4).

dir(up, 0, -1).
dir(down, 0, 1).
dir(left, -1, 0).
dir(right, 1, 0).

step(X-Y, D, X1-Y1) :- dir(D, DX, DY), X1 is X+DX, Y1 is Y+DY.

free(P) :- floor(P), \+ box(P).

% flood fill from the player
region(Cells) :- player(P), flood([P], [P], Cells).

flood([], Seen, Seen).
flood([P|Queue], Seen, Cells) :-
    findall(N, (step(P, _, N), free(N), \+ memberchk(N, Seen)), New),
    append(Queue, New, Queue1),
    append(New, Seen, Seen1),
    flood(Queue1, Seen1, Cells).

poss(push(B, D)) :-
    region(Cells),
    box(B),
    member(From, Cells),
    step(From, D, B),
    step(B, D, To),
    free(To).

outcome(push(B, D), P, [-player(_), +player(B), -box(B), +box(End)]) :-
    step(B, D, To),
    step(To, D, Far),
    (   free(Far)
    ->  ( P = 0.9, End = To ; P = 0.1, End = Far )
    ;   P = 1, End = To
    ).

walled(P, Ds) :- member(D, Ds), step(P, D, N), \+ floor(N), !.
dead :- box(B), \+ goal(B), walled(B, [up,down]), walled(B, [left,right]).
solved :- forall(box(B), goal(B)).

terminal :- solved, !.
terminal :- \+ poss(_), !.
terminal :- dead.

cost(push(_, _), 1).
reward(0.3) :- box(B), goal(B).
reward(50) :- solved.
reward(-20) :- once(dead).
metric(placed, N) :- findall(B, (box(B), goal(B)), L), length(L, N).
default(horizon, 20).
