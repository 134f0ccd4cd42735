% traffic lights
% lanes are called north_left, north_straight etc
:- fluent queue/2, phase/1, age/1.

road(north). road(south). road(east). road(west).
turn(left). turn(straight).
lane(L) :- road(R), turn(T), atomic_list_concat([R,T],'_',L).

queue(north_left,1). queue(north_straight,3).
queue(south_left,0). queue(south_straight,4).
queue(east_left,2). queue(east_straight,1).
queue(west_left,0). queue(west_straight,2).
phase(ns_straight).
age(0).

axis(north,ns). axis(south,ns). axis(east,ew). axis(west,ew).

phaseOf(Lane,Ph) :- atomic_list_concat([R,T],'_',Lane), axis(R,A),
   format(atom(Ph),'~w_~w',[A,T]).
allPhases(Ps) :- setof(P,L^(lane(L),phaseOf(L,P)),Ps).

% first step after a switch is amber so nobody goes
green(L) :- phase(P), phaseOf(L,P), age(A), A > 0.

rate(L,0.05) :- atom_concat(_,left,L), !.
rate(L,0.25) :- (sub_atom(L,0,_,_,north) ; sub_atom(L,0,_,_,south)), !.
rate(_,0.12).

poss(keep).
poss(switch(P)) :- age(A), A >= 2, allPhases(Ps), member(P,Ps), not(phase(P)).

outcome(keep,1,[-age(A),+age(B)]) :- age(A), B is min(A+1,5).
outcome(switch(P),1,[-phase(_),+phase(P),-age(_),+age(0)]).
outcome(cars(L),P,[-queue(L,N),+queue(L,M)]) :-
   queue(L,N), rate(L,R),
   (In = 1, P = R ; In = 0, P is 1-R),
   (green(L) -> Out = 2 ; Out = 0),
   M is max(0,min(10,N+In-Out)).

event(cars(L)) :- lane(L).

addUp([],0).
addUp([H|T],S) :- addUp(T,S1), S is S1+H.

total(S) :- findall(N,queue(_,N),Ns), addUp(Ns,S).

reward(R) :- total(S), R is 0-S/10.
reward(-2) :- queue(_,10).  % blocks the next junction!!
metric(waiting,S) :- total(S).
metric(longest,M) :- findall(N,queue(_,N),Ns), msort(Ns,S), last(S,M).
default(horizon,20).
