/* Group control for two lifts. Joint actions; each car is one record. */
:- use_module(library(ordsets)).
:- use_module(library(record)).

:- record car(level:integer=0, stops:list=[]).

:- fluent lift/2, hall/2.

% floors are generated at load time
term_expansion(storeys(N), Facts) :- findall(storey(F), between(0, N, F), Facts).
storeys(5).

lift(a, car(0, [])).
lift(b, car(4, [1])).
hall(2, 0).                      % hall(From, To): somebody is waiting
hall(0, 5).

order(Id, up)    :- lift(Id, C), car_level(C, F), G is F + 1, storey(G).
order(Id, down)  :- lift(Id, C), car_level(C, F), F > 0.
order(Id, doors) :- lift(Id, C), car_level(C, F), car_stops(C, S),
                    once(( hall(F, _) ; ord_memberchk(F, S) )).
order(_,  park).

poss(go(A, B)) :-
    order(a, A), order(b, B),
    \+ ( A-B == doors-doors, lift(a, car(F, _)), lift(b, car(F, _)) ).

replace(Id, C) --> [-lift(Id, _), +lift(Id, C)].

travel(Id, D) -->
    { lift(Id, C0), car_level(C0, F0), F is F0 + D, set_level_of_car(F, C0, C) },
    replace(Id, C).

does(_,  park)  --> [].
does(Id, up)    --> travel(Id, 1).
does(Id, down)  --> travel(Id, -1).
does(Id, doors) -->
    { lift(Id, C0), car_level(C0, F), car_stops(C0, S0),
      ord_del_element(S0, F, S1),
      findall(T, hall(F, T), Ts), list_to_ord_set(Ts, In),
      ord_union(S1, In, S), set_stops_of_car(S, C0, C) },
    replace(Id, C),
    [-hall(F, _)].

outcome(go(A, B), 1, Es) :- phrase((does(a, A), does(b, B)), Es).
outcome(arrival(0), 0.25/N, [+hall(0, T)]) :-
    aggregate_all(max(F), storey(F), N), numlist(1, N, Ts), member(T, Ts).
outcome(arrival(F), P, [+hall(F, T)]) :-
    F > 0, storey(T), T =\= F, ( T =:= 0 -> P = 0.04 ; P = 0.005 ).

event(arrival(F)) :- storey(F).

cost(Action, 0.2) :- arg(_, Action, O), memberchk(O, [up, down]).

reward(-1) :- hall(_, _).
reward(R)  :- lift(_, C), car_stops(C, S), length(S, N), R is -0.5 * N.

metric(waiting, N) :- aggregate_all(count, hall(_, _), N).
default(horizon, 20).
