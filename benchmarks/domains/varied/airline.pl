% Network revenue management on a hub with four legs. Each period we post one price level for
% an itinerary; demand is logit. Bookings may cancel, and overbooking is paid for at departure.

:- use_module(library(aggregate)).
:- use_module(library(lists)).
:- fluent t/1, booked/2, price/2.
:- dynamic binomial/3.

t(30).
booked(ah, 0).  booked(bh, 0).  booked(hc, 0).  booked(hd, 0).  booked(ac, 0).  booked(bd, 0).
price(ah, 2).   price(bh, 2).   price(hc, 2).   price(hd, 2).   price(ac, 2).   price(bd, 2).

default(horizon, 30).

% itinerary(J, Legs, ReferenceFare, ArrivalRate)
itinerary(ah, [1], 100, 0.35).     itinerary(bh, [2], 120, 0.30).
itinerary(hc, [3], 90, 0.40).      itinerary(hd, [4], 150, 0.25).
itinerary(ac, [1,3], 170, 0.30).   itinerary(bd, [2,4], 230, 0.20).
capacity(1, 8).  capacity(2, 6).  capacity(3, 8).  capacity(4, 5).

choose(_, 0, 1) :- !.
choose(N, K, C) :- N1 is N - 1, K1 is K - 1, choose(N1, K1, C1), C is C1 * N // K.

% Distribution of the number who show up, out of N bookings.
:- forall(( between(0, 20, N), between(0, N, K) ),
          ( choose(N, K, C), P is C * 0.9**K * 0.1**(N - K), assertz(binomial(N, K, P)) )).

sold(I, X) :-
    aggregate_all(sum(N), (itinerary(J, Legs, _, _), memberchk(I, Legs), booked(J, N)), X).

on_sale(J) :-
    itinerary(J, Legs, _, _),
    forall(member(I, Legs), (sold(I, X), capacity(I, C), X < ceiling(1.25 * C))).

fare(J, F) :- itinerary(J, _, F0, _), price(J, K), nth1(K, [0.7, 1.0, 1.4], M), F is F0 * M.

purchase(J, P) :-
    (   on_sale(J)
    ->  itinerary(J, _, F0, Lambda), fare(J, F), t(T),
        P is Lambda / (1 + exp(3 * (F / F0 - 1.3 + T / 60)))
    ;   P = 0
    ).

bumped(I, E) :-
    capacity(I, C), sold(I, X),
    findall(Z, (binomial(X, K, P), K > C, Z is P * (K - C)), Zs),
    sumlist(Zs, E).

poss(hold).
poss(post(J, K)) :- price(J, K0), between(1, 3, K), K =\= K0.

event(clock).
event(demand(J)) :- itinerary(J, _, _, _).

outcome(post(J, K), 1, [-price(J, _), +price(J, K)]).
outcome(clock, 1, [-t(T), +t(T1)]) :- t(T), T1 is T - 1.
outcome(demand(J), P, [-booked(J, N), +booked(J, N1)]) :-
    booked(J, N), purchase(J, P), P > 0, N1 is N + 1.
outcome(demand(J), P, [-booked(J, N), +booked(J, N1)]) :-
    booked(J, N), N > 0, P is 0.005 * N, N1 is N - 1.

cost(post(_, _), 2).

reward(R) :- aggregate_all(sum(P * F), (purchase_rate(J, P), fare(J, F)), R).
reward(R) :- t(0), bumped(_, E), R is -400 * E.

purchase_rate(J, P) :- itinerary(J, _, _, _), purchase(J, P).

terminal :- t(0).
