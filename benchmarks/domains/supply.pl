% A factory supplies three shops through two depots. Each route has one lorry,
% which may be delayed. Demand at the shops is random. Stock costs money to
% hold, and an empty shop loses custom.

:- fluent stock/2, lorry/3.

% route(From, To, ChanceOfArriving, Fare)
route(factory, north, 0.6, 2).  route(factory, south, 0.5, 2).
route(north, alder, 0.9, 1).    route(north, birch, 0.7, 1).
route(south, birch, 0.8, 1).    route(south, cedar, 0.9, 1).

% demand(Shop, [Units-Probability, ...])
demand(alder, [0-0.5, 1-0.4, 2-0.1]).
demand(birch, [0-0.3, 1-0.4, 2-0.3]).
demand(cedar, [0-0.6, 1-0.3, 3-0.1]).

room(Site, 6) :- demand(Site, _), !.
room(_, 12).

stock(factory, 6).  stock(north, 4).  stock(south, 2).
stock(alder, 2).    stock(birch, 3).  stock(cedar, 1).

position(Site, Total) :-
    stock(Site, N),
    aggregate_all(sum(Q), lorry(_, Site, Q), Coming),
    Total is N + Coming.

fits(Site, Q) :- position(Site, N), room(Site, Room), N + Q =< Room.
change(Site, Delta, [-stock(Site, N), +stock(Site, M)]) :- stock(Site, N), M is max(0, N + Delta).

poss(wait).
poss(produce) :- fits(factory, 6).
poss(ship(From, To, Q)) :-
    route(From, To, _, _), \+ lorry(From, To, _),
    stock(From, N), member(Q, [2, 4]), Q =< N, fits(To, Q).

event(day(Site)) :- stock(Site, _), Site \== factory.

outcome(produce, P, Effects) :- member(Q-P, [6-0.8, 3-0.2]), change(factory, Q, Effects).
outcome(ship(From, To, Q), 1, [+lorry(From, To, Q)|Effects]) :- change(From, -Q, Effects).
outcome(day(Site), P1 * P2, Effects) :-
    findall(lorry(From, Site, Q), lorry(From, Site, Q), Lorries),
    arrivals(Lorries, P1, In, Unloaded),
    ( demand(Site, Dist) -> member(Out-P2, Dist) ; Out = 0, P2 = 1 ),
    change(Site, In - Out, Changes),
    append(Unloaded, Changes, Effects).

arrivals([], 1, 0, []).
arrivals([lorry(From, To, Q)|Rest], P, In, Effects) :-
    route(From, To, Chance, _),
    arrivals(Rest, P0, In0, Effects0),
    (   P is P0 * Chance, In is In0 + Q, Effects = [-lorry(From, To, Q)|Effects0]
    ;   P is P0 * (1 - Chance), In = In0, Effects = Effects0
    ).

cost(produce, 3).
cost(ship(From, To, _), Fare) :- route(From, To, _, Fare).
reward(R) :- demand(Shop, _), stock(Shop, N), ( N > 0 -> R = 3 ; R = -2 ).
reward(R) :- aggregate_all(sum(N), stock(_, N), Total), R is -0.05 * Total.

metric(empty_shops, N) :- aggregate_all(count, (demand(Shop, _), stock(Shop, 0)), N).
default(horizon, 20).
