% A robot carries victims to safe positions while fires come and go.
% simulator.py makes the map and supplies the dynamics and the reward.

:- fluent at/2, victim_at/2, carrying/2, fire/1.
:- dynamic position/1, edge/2, safe/1, robot/1, capacity/2, victim/1.
:- include(picture).

poss(move(R, To))      :- at(R, From), adjacent(From, To), \+ fire(To).
poss(extinguish(R, P)) :- at(R, Here), adjacent(Here, P), fire(P).
poss(lift(R, V))       :- at(R, P), victim_at(V, P), has_room(R).
poss(drop(R, V))       :- carrying(R, V).
poss(noop).

adjacent(P, Q) :- edge(P, Q).
adjacent(P, Q) :- edge(Q, P).

has_room(R) :- capacity(R, Most), aggregate_all(count, carrying(R, _), Load), Load < Most.

burning(V) :- victim_at(V, P), fire(P).
burning(V) :- carrying(R, V), at(R, P), fire(P).

rescued(V) :- victim_at(V, P), safe(P).

% For the advice in guided.mcap: Next is a step towards the nearest place worth going to.
on_the_way(R, Next) :-
    at(R, Here),
    aggregate_all(min(D, P), (worth_going(R, P), distance(Here, P, D)), min(Far, Goal)),
    adjacent(Here, Next), distance(Next, Goal, Less), Less < Far.

worth_going(R, P) :- has_room(R), victim_at(_, P), \+ safe(P).
worth_going(R, P) :- once(carrying(R, _)), safe(P).

:- table distance(_, _, min).
distance(P, P, 0) :- position(P).
distance(P, R, D) :- distance(P, Q, Near), adjacent(Q, R), D is Near + 1.

default(horizon, 40).
default(discount, 0.9).
default(playouts, 1000).
