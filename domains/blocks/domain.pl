% Restack six blocks with a shaky hand: the higher it reaches, the more often it drops one.

:- fluent on/2.

% goal(Block, Support): the towers a-b-c and d-e-f, from the top down.
goal(a, b).  goal(b, c).  goal(c, table).
goal(d, e).  goal(e, f).  goal(f, table).

on(b, f).  on(f, a).  on(a, table).
on(d, c).  on(c, e).  on(e, table).

block(B) :- goal(B, _).
clear(B) :- block(B), \+ on(_, B).

height(table, 0).
height(B, H) :- on(B, Below), height(Below, Lower), H is Lower + 1.

% A block is placed if it, and all below it, are where they belong.
placed(table).
placed(B) :- goal(B, Below), on(B, Below), placed(Below).

misplaced(B) :- block(B), \+ placed(B).

poss(move(B, table)) :- clear(B), \+ on(B, table).
poss(move(B, To))    :- clear(B), clear(To), To \== B.

outcome(move(B, To), 1 - Slip, [-on(B, From), +on(B, To)])    :- on(B, From), slip(To, Slip).
outcome(move(B, To), Slip,     [-on(B, From), +on(B, table)]) :- on(B, From), slip(To, Slip).

slip(To, Chance) :- height(To, H), Chance is min(0.9, 0.15 * H).

cost(move(_, _), 1).
reward(10) :- terminal.
terminal :- \+ misplaced(_).

metric(misplaced, N) :- aggregate_all(count, misplaced(_), N).

default(horizon, 20).
default(discount, 0.95).
default(steps, 40).
