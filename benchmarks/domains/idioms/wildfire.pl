% Wildfire, after the RDDL benchmark, with wind and one helicopter.
:- fluent burning/2, burnt/2, cleared/2, heli/2, water/1, wind/2.

size(6).
cell(X,Y) :- size(N), between(1,N,X), between(1,N,Y).
lake(1,6).
house(5,5). house(6,2). house(4,6).

burning(2,2). burning(3,2).
heli(3,4). water(3). wind(1,0).

neighbour(X,Y,A,B) :-
	cell(A,B), (A,B) \== (X,Y), abs(A-X) =< 1, abs(B-Y) =< 1.

fuel(X,Y) :- cell(X,Y), \+ ( lake(X,Y) ; burnt(X,Y) ; cleared(X,Y) ; burning(X,Y) ).

heat(X,Y,H) :-
	wind(U,V),
	aggregate_all(sum(W),
		( neighbour(X,Y,A,B), burning(A,B),
		  W is 1 + 0.5*sign((X-A)*U + (Y-B)*V) ),
		H).

poss(fly(A,B)) :- heli(X,Y), cell(A,B), D is abs(A-X)+abs(B-Y), between(1,2,D).
poss(drop) :- water(W), W > 0.
poss(cut) :- heli(X,Y), fuel(X,Y), \+ house(X,Y).
poss(refill) :- heli(X,Y), lake(X,Y).

outcome(fly(A,B), 1, [-heli(_,_), +heli(A,B)]).
outcome(drop, P, [-water(W), +water(W1)|Out]) :-
	water(W), succ(W1,W), heli(X,Y),
	(	P = 0.75,
		findall(-burning(A,B), (burning(A,B), max(abs(A-X),abs(B-Y)) =< 1), Out)
	;	P = 0.25, Out = [-burning(X,Y)]
	).
outcome(cut, 1, [+cleared(X,Y)]) :- heli(X,Y).
outcome(refill, 1, [-water(_), +water(3)]).
outcome(ignite(X,Y), 1/(1+exp(4-H)), [+burning(X,Y)]) :- heat(X,Y,H).
outcome(burn_out(X,Y), 0.1, [-burning(X,Y), +burnt(X,Y)]).
outcome(veer, 0.05, [-wind(U,V), +wind(U1,V1)]) :-
	wind(U,V), member(S,[1,-1]), U1 is -S*V, V1 is S*U.

event(ignite(X,Y)) :- burning(A,B), neighbour(A,B,X,Y), fuel(X,Y).
event(burn_out(X,Y)) :- burning(X,Y).
event(veer).

cost(drop, 1).
cost(cut, 0.5).
reward(R) :- burning(X,Y), ( house(X,Y) -> R = -10 ; R = -1 ).
terminal :- \+ burning(_,_).
metric(fires, N) :- aggregate_all(count, burning(_,_), N).
default(horizon, 15).
