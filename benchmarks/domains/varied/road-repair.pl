% After a storm one crew reopens the roads of a valley while landslides close others.
% Villages count only while they can be reached from the depot, and nearer is better.

:- use_module(library(ugraphs)).
:- use_module(library(ordsets)).
:- fluent blocked/1, crew/1, raining/0.

crew(depot).
raining.
blocked([bridge-mill, church-ford, depot-ford, farm-pass, lake-mill, mine-pass]).

default(horizon, 30).

road(bridge, depot, 2).   road(depot, ford, 3).    road(bridge, mill, 2).
road(church, ford, 1).    road(bridge, church, 4). road(lake, mill, 3).
road(church, farm, 2).    road(farm, pass, 4).     road(lake, pass, 5).
road(mine, pass, 2).      road(farm, lake, 3).     road(ford, quarry, 3).
road(mine, quarry, 6).    road(church, mill, 3).

people(mill, 120).  people(church, 300).  people(lake, 80).
people(farm, 40).   people(mine, 150).    people(quarry, 60).

link(A, B, Km) :- road(A, B, Km) ; road(B, A, Km).

% Distances on the map, whatever is blocked.
:- table distance(_, _, min).
distance(A, B, Km) :- link(A, B, Km).
distance(A, C, Km) :- distance(A, B, K1), link(B, C, K2), Km is K1 + K2.

edge_key(A, B, X-Y) :- msort([A, B], [X, Y]).

passable(A, B) :-
    link(A, B, _), edge_key(A, B, Key), blocked(Shut), \+ ord_memberchk(Key, Shut).

reached_from(Start, Places) :-
    findall(A-B, passable(A, B), Edges),
    vertices_edges_to_ugraph([Start], Edges, Graph),
    reachable(Start, Graph, Places).

cut_off(Villages) :-
    setof(V, N^people(V, N), All), reached_from(depot, Served),
    ord_subtract(All, Served, Villages).

poss(rest).
poss(drive(To)) :- crew(At), reached_from(At, Places), ord_del_element(Places, At, Others),
    member(To, Others), once(( link(To, X, _), \+ passable(To, X) )).
poss(clear(Key)) :- crew(At), link(At, B, _), \+ passable(At, B), edge_key(At, B, Key).

event(weather).
event(landslide) :- raining.

outcome(drive(To), 0.95, [-crew(_), +crew(To)]).
outcome(clear(Key), P, [-blocked(S), +blocked(S1)]) :-
    ( raining -> P = 0.5 ; P = 0.85 ), blocked(S), ord_del_element(S, Key, S1).
outcome(weather, 0.3, [-raining]) :- raining.
outcome(weather, 0.2, [+raining]) :- \+ raining.
outcome(landslide, P, [-blocked(S), +blocked(S1)]) :-
    road(A, B, Km), passable(A, B), P is Km / 100, blocked(S), ord_add_element(S, A-B, S1).

cost(drive(To), C) :- crew(At), distance(At, To, Km), C is Km / 10.

reward(R) :-
    cut_off(Vs), member(V, Vs), people(V, N), distance(depot, V, Km), R is -N / (50 + Km).
