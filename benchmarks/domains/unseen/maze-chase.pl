% A mouse gathers cheese in a walled maze while two cats hunt it.
% Each cat mostly steps towards the mouse, and otherwise wanders or naps.

:- fluent mouse/2, cat/3, cheese/2.

default(horizon, 30).

maze(['#########',
      '#...#...#',
      '#.#...#.#',
      '#...#...#',
      '#.#...#.#',
      '#...#...#',
      '#########']).

mouse(1, 1).
cat(tom, 5, 7).
cat(felix, 1, 7).
cheese(1, 3).  cheese(5, 1).  cheese(4, 4).  cheese(3, 6).

keenness(tom, 0.6).
keenness(felix, 0.35).

floor(R, C) :-
    maze(Rows),
    nth0(R, Rows, Row),
    sub_atom(Row, C, 1, _, '.').

delta(up, -1, 0).
delta(down, 1, 0).
delta(left, 0, -1).
delta(right, 0, 1).

neighbour(R, C, Dir, R1, C1) :-
    delta(Dir, DR, DC),
    R1 is R + DR,
    C1 is C + DC,
    floor(R1, C1).

caught :- mouse(R, C), cat(_, R, C), !.

poss(freeze).
poss(run(Dir)) :- mouse(R, C), neighbour(R, C, Dir, _, _).
poss(nibble) :- mouse(R, C), cheese(R, C).

event(prowl(Cat)) :- \+ caught, cat(Cat, _, _).

outcome(run(Dir), 0.95, [-mouse(R, C), +mouse(R1, C1)]) :-
    mouse(R, C),
    neighbour(R, C, Dir, R1, C1).
outcome(nibble, 1, [-cheese(R, C)]) :- mouse(R, C).
outcome(prowl(Cat), P, [-cat(Cat, R, C), +cat(Cat, R1, C1)]) :-     % chase
    cat(Cat, R, C),
    mouse(MR, MC),
    keenness(Cat, P),
    setof(D-(Y,X),
          Dir^(neighbour(R, C, Dir, Y, X), D is abs(Y - MR) + abs(X - MC)),
          [_-(R1,C1)|_]).
outcome(prowl(Cat), P, [-cat(Cat, R, C), +cat(Cat, R1, C1)]) :-     % wander
    cat(Cat, R, C),
    findall(Y/X, neighbour(R, C, _, Y, X), Cells),
    length(Cells, N),
    P is 0.3 / N,
    member(R1/C1, Cells).

cost(nibble, -5).

reward(-20) :- caught.
reward(15) :- \+ cheese(_, _), \+ caught.

terminal :- caught ; \+ cheese(_, _).

metric(cheese_left, N) :- aggregate_all(count, cheese(_, _), N).
