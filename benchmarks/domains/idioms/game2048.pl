:- use_module(library(clpfd), [transpose/2]).
:- use_module(library(apply)).
:- use_module(library(yall)).

%% 2048, functional style: the whole board is one term.
:- fluent board/1, gained/1.

board([[0,0,0,0],
       [0,2,0,0],
       [0,0,0,2],
       [0,0,0,0]]).
gained(0).

merged([Z|Zs], S) --> [X,X], !, { Z is 2*X }, merged(Zs, S0), { S is S0+Z }.
merged([X|Zs], S) --> [X], !, merged(Zs, S).
merged([], 0)     --> [].

slide(Row, New, Score) :-
  exclude(==(0), Row, Tiles),
  phrase(merged(Ms, Score), Tiles),
  same_length(Row, New),
  append(Ms, Pad, New),
  maplist(=(0), Pad).

view(left,  []).
view(right, [maplist(reverse)]).
view(up,    [transpose]).
view(down,  [transpose, maplist(reverse)]).

pipe(Fs, In, Out) :- foldl([F,A,B]>>call(F,A,B), Fs, In, Out).

swipe(Dir, B0, B, Score) :-
  view(Dir, Fs), pipe(Fs, B0, B1),
  maplist(slide, B1, B2, Ss), sum_list(Ss, Score),
  reverse(Fs, Back), pipe(Back, B2, B).

zeros(B, N) :- flatten(B, Xs), include([X]>>(X =:= 0), Xs, Zs), length(Zs, N).

place(V, B0, B) :- select(R0, B0, R, B), select(0, R0, V, R).

poss(swipe(D)) :- board(B), swipe(D, B, B1, _), B1 \== B.

event(spawn).

outcome(swipe(D), 1, [-board(B), +board(B1), -gained(_), +gained(S)]) :-
  board(B), swipe(D, B, B1, S).
outcome(spawn, P/N, [-board(B), +board(B1)]) :-
  board(B), zeros(B, N), member(V-P, [2-0.9, 4-0.1]), place(V, B, B1).

top(T) :- board(B), append(B, Xs), max_list(Xs, T).

reward(S) :- gained(S).
reward(R) :- board(B), zeros(B, N), R is N/4.
terminal :- \+ poss(_).
metric(top_tile, T) :- top(T).
default(horizon, 25).
default(discount, 0.98).
