% A factory feeds two depots, which feed three shops with random daily demand.
% One lorry is sent per day, and its load takes a random time to arrive.

:- fluent stock/2.
:- fluent on_road/3.
:- discontiguous outcome/3, event/1.

default(horizon, 24).

%% road(?From, ?To, ?Km)
road(factory, north, 40).
road(factory, south, 60).
road(north, leeds, 10).
road(north, derby, 30).
road(south, derby, 20).
road(south, bath, 15).

%% demand(?Shop, ?Distribution)
demand(leeds, [0-0.4, 1-0.4, 2-0.2]).
demand(derby, [0-0.5, 1-0.25, 2-0.25]).
demand(bath,  [0-0.7, 1-0.3]).

stock(north, 6).
stock(south, 4).
stock(leeds, 2).
stock(derby, 2).
stock(bath, 1).

available(factory, _) :- !.
available(Site, Qty) :- stock(Site, Have), Have >= Qty.

lot(factory, 8).
lot(Site, Qty) :- Site \== factory, member(Qty, [2, 4]).

poss(idle).
poss(ship(From, To, Qty)) :-
    road(From, To, _),
    \+ on_road(_, To, _),
    lot(From, Qty),
    available(From, Qty).

cost(ship(From, To, Qty), Cost) :-
    road(From, To, Km),
    Cost is Km / 40 + 0.05 * Qty.

outcome(ship(From, To, Qty), 1, [+on_road(From, To, Qty)|Debit]) :-
    (   stock(From, Have)
    ->  Left is Have - Qty,
        Debit = [-stock(From, Have), +stock(From, Left)]
    ;   Debit = []
    ).

%% delivery(+Site, -Qty, -Probability, -Effects) is multi.
delivery(Site, Qty, 0.75, [-on_road(From, Site, Qty)]) :- on_road(From, Site, Qty).
delivery(Site, 0, 0.25, []) :- on_road(_, Site, _).
delivery(Site, 0, 1, []) :- \+ on_road(_, Site, _).

%% sales(+Site, -Qty, -Probability) is multi.
sales(Site, Qty, P) :- demand(Site, Dist), member(Qty-P, Dist).
sales(Site, 0, 1) :- \+ demand(Site, _).

event(day(Site)) :- stock(Site, _).

outcome(day(Site), P, Effects) :-
    stock(Site, Old),
    delivery(Site, In, P1, Unload),
    sales(Site, Out, P2),
    P is P1 * P2,
    New is max(0, Old + In - Out),
    append(Unload, [-stock(Site, Old), +stock(Site, New)], Effects).

reward(R) :- stock(_, Units), R is -0.05 * Units.
reward(-4) :- demand(Shop, _), stock(Shop, 0).

metric(in_transit, Units) :-
    findall(Q, on_road(_, _, Q), Qs),
    sum_list(Qs, Units).
