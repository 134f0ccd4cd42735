% A small ferry carries cars, vans and lorries between two banks of a river.
% Vehicles queue in order, the deck is short, and fog can cancel a crossing.

:- fluent moored/1, line/2, deck/1, fog/0.

moored(west).
line(west, [car, lorry, car]).
line(east, [van]).
deck([]).

opposite(west, east).
opposite(east, west).

%       kind   length fare  arrival
vehicle(car,   1,     2,    0.25).
vehicle(van,   2,     3,    0.12).
vehicle(lorry, 4,     7,    0.06).

deck_length(6).

% fill(+Queue, +Room, -Boarding, -StillWaiting)
fill([V|Vs], Room, [V|On], Off) :-
    vehicle(V, Len, _, _),
    Len =< Room, !,
    Room1 is Room - Len,
    fill(Vs, Room1, On, Off).
fill(Vs, _, [], Vs).

add_length(V, L0, L) :- vehicle(V, Len, _, _), L is L0 + Len.
add_fare(V, F0, F) :- vehicle(V, _, Fare, _), F is F0 + Fare.

boarding(Bank, On, Off) :-
    moored(Bank), line(Bank, Queue), deck(Deck),
    foldl(add_length, Deck, 0, Used),
    deck_length(Max),
    Room is Max - Used,
    fill(Queue, Room, On, Off).

poss(wait).
poss(cross).
poss(board) :- boarding(_, On, _), On \= [].

event(traffic(Bank)) :- line(Bank, Q), length(Q, N), N < 5.
event(mist).

outcome(board, 1, [-line(Bank, _), +line(Bank, Off), -deck(_), +deck(New)]) :-
    boarding(Bank, On, Off),
    deck(Old),
    append(Old, On, New).
outcome(cross, P, [-moored(Here), +moored(There), -deck(_), +deck([])]) :-
    moored(Here), opposite(Here, There),
    (fog -> P = 0.5 ; P = 1).
outcome(traffic(Bank), P, [-line(Bank, Q), +line(Bank, Q1)]) :-
    line(Bank, Q),
    vehicle(V, _, _, P),
    append(Q, [V], Q1).
outcome(mist, P, [Change]) :-
    (fog -> P = 0.35, Change = -fog ; P = 0.1, Change = +fog).

cost(cross, 1.5).
cost(board, C) :- boarding(_, On, _), foldl(add_fare, On, 0, Fares), C is -Fares.

reward(R) :- line(_, Q), length(Q, N), R is -0.2 * N.
reward(R) :- deck(D), length(D, N), R is -0.1 * N.

metric(deck_used, L) :- deck(D), foldl(add_length, D, 0, L).

default(horizon, 24).
