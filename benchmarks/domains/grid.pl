% Two power stations feed six towns through lines that fail, more often in a
% storm. A town has power if working lines join it to a station. One crew
% repairs lines, or clears trees along them so that they fail less often.

:- fluent down/1, cleared/1, storm/0.

station(dam).  station(coal).

% town(Name, Load)
town(ash, 3).  town(bay, 5).  town(cove, 2).  town(dale, 4).  town(elm, 1).  town(ford, 6).

% line(Name, End, End, Kilometres)
line(l1, dam, ash, 10).    line(l2, ash, bay, 15).    line(l3, bay, cove, 20).
line(l4, cove, dale, 10).  line(l5, coal, dale, 25).  line(l6, dale, elm, 30).
line(l7, elm, ford, 10).   line(l8, bay, ford, 20).   line(l9, ash, cove, 35).

down(l2).  down(l5).  down(l7).

live(A, B) :- ( line(L, A, B, _) ; line(L, B, A, _) ), \+ down(L).

reaches(Node, Node, _).
reaches(From, To, Seen) :-
    live(From, Next),
    \+ memberchk(Next, Seen),
    reaches(Next, To, [Next|Seen]).

powered(Town) :- station(S), reaches(S, Town, [S]), !.

unserved(Total) :- aggregate_all(sum(Load), (town(T, Load), \+ powered(T)), Total).

risk(L, P) :-
    line(L, _, _, Km),
    ( storm -> Weather = 6 ; Weather = 1 ),
    ( cleared(L) -> Trees = 0.3 ; Trees = 1 ),
    P is 0.001 * Km * Weather * Trees.

poss(wait).
poss(repair(L)) :- down(L).
poss(clear(L)) :- \+ storm, line(L, _, _, _), \+ down(L), \+ cleared(L).

event(fault(L)) :- line(L, _, _, _), \+ down(L).
event(regrow(L)) :- cleared(L).
event(weather).

outcome(repair(L), P, [-down(L)]) :- ( storm -> P = 0.4 ; P = 0.8 ).
outcome(clear(L), 1, [+cleared(L)]).
outcome(fault(L), P, [+down(L)]) :- risk(L, P).
outcome(regrow(L), 0.04, [-cleared(L)]).
outcome(weather, 0.1, [+storm]) :- \+ storm.
outcome(weather, 0.3, [-storm]) :- storm.

cost(repair(_), 1).
cost(clear(_), 0.4).
reward(R) :- unserved(Load), R is -Load.
reward(-10) :- forall(town(T, _), \+ powered(T)).

metric(unserved, Load) :- unserved(Load).
default(horizon, 20).
