% The dice game Pig, first to 30: roll to build up a pot, but a one wipes it out.
% The opponent follows a fixed rule, rolling until the pot reaches 10 or would win.

:- fluent score/2, pot/1, turn/1.

score(me, 0).
score(rival, 0).
pot(0).
turn(me).

goal(30).
other(me, rival).
other(rival, me).

default(horizon, 30).

poss(roll) :- turn(me).
poss(hold) :- turn(me), pot(P), P > 0.
poss(watch) :- turn(rival).

outcome(roll, 1/6, Fx) :- between(1, 6, Die), rolled(me, Die, Fx).
outcome(hold, 1, Fx) :- banked(me, Fx).
outcome(watch, P, Fx) :-
  ( rival_holds ->
      P = 1, banked(rival, Fx)
  ;   P = 1/6, between(1, 6, Die), rolled(rival, Die, Fx)
  ).

rolled(Who, 1, Fx) :- !, hand_over(Who, Fx).
rolled(_, Die, [-pot(P), +pot(Q)]) :- pot(P), plus(P, Die, Q).

banked(Who, [-score(Who, S), +score(Who, T)|Fx]) :-
  score(Who, S), pot(P), T is S + P,
  hand_over(Who, Fx).

hand_over(Who, [-pot(_), +pot(0), -turn(Who), +turn(Next)]) :- other(Who, Next).

rival_holds :- pot(P), P >= 10.
rival_holds :- pot(P), score(rival, S), goal(G), S + P >= G.

winner(Who) :- score(Who, S), goal(G), S >= G.

terminal :- winner(_).

reward(1) :- winner(me).
reward(-1) :- winner(rival).

metric(lead, D) :- score(me, A), score(rival, B), D is A - B.
