/* SHUNTING.  Wagons stand in three dead-end sidings and must be made up into a train in
   the order given.  The engine moves up to three wagons at a time; couplings sometimes
   stick, and the points may freeze.  */

:- op(700, xfx, holds).
:- op(650, xfx, from).
:- op(600, xfx, to).

:- fluent (holds)/2, frozen_points/1.

main holds [].
north holds [coal,van,tank,flat].
middle holds [brake,cattle,milk].
south holds [timber,mail,hopper].

default(horizon,40).

room(main,10).  room(north,6).  room(middle,5).  room(south,5).

wanted([mail,milk,van,cattle,flat,timber,hopper,coal,tank,brake]).

conc([],L,L).
conc([X|L1],L2,[X|L3]) :- conc(L1,L2,L3).

len([],0).
len([_|T],N) :- len(T,M), N is M+1.

rev(L,R) :- rev(L,[],R).
rev([],A,A).
rev([H|T],A,R) :- rev(T,[H|A],R).

agree([X|Xs],[X|Ys],N) :- !, agree(Xs,Ys,M), N is M+1.
agree(_,_,0).

cut(Road,N,Cut,Rest) :-
	Road holds Ws, conc(Cut,Rest,Ws), len(Cut,N), N >= 1, N =< 3.

usable(Road) :- room(Road,_), not(frozen_points(Road)).

poss(N from A to B) :-
	usable(A), usable(B), A \== B,
	cut(A,N,_,_),
	B holds Ws, len(Ws,K), room(B,Max), K+N =< Max.
poss(thaw(Road)) :- frozen_points(Road).

outcome(N from A to B,P,[-(A holds _),-(B holds _),+(A holds Rest),+(B holds New)]) :-
	cut(A,N,Cut,Rest), B holds Old, conc(Cut,Old,New),
	P is 1-0.05*N.
outcome(thaw(Road),0.9,[-frozen_points(Road)]).
outcome(frost(Road),0.03,[+frozen_points(Road)]).

event(frost(Road)) :- usable(Road), Road \== main.

cost(N from _ to _,C) :- C is 1+N/4.
cost(thaw(_),2).

/* Wagons in place, counted from the buffer stop. */
placed(N) :- main holds Ws, wanted(Ts), rev(Ws,R1), rev(Ts,R2), agree(R1,R2,N).

terminal :- placed(10).

reward(R) :- placed(N), R is N/5.
reward(100) :- terminal.
