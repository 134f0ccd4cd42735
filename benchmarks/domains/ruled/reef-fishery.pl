% A village manages eight reefs along a coast, with one trawler and one line boat.
% Each season it sends each boat to a different reef, or keeps it in harbour.
% Stocks grow fastest at half their capacity, and are seeded by healthy neighbours.
% Trawling catches more but may wreck the coral, and every depleted reef draws a fine.

:- fluent stock/2, wrecked/1, price/1.

default(steps, 36).
default(discount, 0.98).

% reef(Place along the coast, capacity in tonnes, growth rate, fuel to get there)
reef(1, 30, 0.20, 1).  reef(2, 50, 0.14, 1).  reef(3, 24, 0.26, 2).  reef(4, 60, 0.12, 2).
reef(5, 36, 0.18, 3).  reef(6, 70, 0.12, 3).  reef(7, 28, 0.22, 4).  reef(8, 56, 0.16, 5).

stock(1, 14).  stock(2, 30).  stock(3, 12).  stock(4, 44).
stock(5, 20).  stock(6, 52).  stock(7, 22).  stock(8, 40).
price(2).

berth(harbour).
berth(R) :- reef(R, _, _, _).
poss(sail(Trawl, Line)) :- berth(Trawl), berth(Line), ( Trawl == harbour -> true ; Trawl \== Line ).

share(trawler, 0.4).  share(liner, 0.2).
haul(Boat, R, Tonnes) :- stock(R, S), share(Boat, F), Tonnes is floor(S * F).
trip(sail(R, _), trawler, R) :- R \== harbour.
trip(sail(_, R), liner, R) :- R \== harbour.
fuel(trawler, R, C) :- reef(R, _, _, F), C is 4 + 2 * F.
fuel(liner, R, C) :- reef(R, _, _, C).
profit(Boat, R, X) :- haul(Boat, R, T), price(P), fuel(Boat, R, C), X is P * T - C.

cost(A, -X) :- trip(A, Boat, R), profit(Boat, R, X).

landed(A, Effects) :-
    findall(E, ( trip(A, Boat, R), stock(R, S), haul(Boat, R, T), Left is S - T,
                 member(E, [-stock(R, S), +stock(R, Left)]) ), Effects).
health(R, H) :- stock(R, S), reef(R, K, _, _), H is S / K.
growth(R, G) :-
    reef(R, _, Rate, _), stock(R, S), health(R, H), ( wrecked(R) -> Coral = 0.4 ; Coral = 1 ),
    aggregate_all(count, ( member(D, [-1, 1]), N is R + D, health(N, Near), Near >= 0.6 ), Seeds),
    G is Coral * Rate * S * (1 - H) + 0.3 * Seeds.

outcome(sail(harbour, L), 1, E) :- landed(sail(harbour, L), E).
outcome(sail(T, L), 0.8, E) :- T \== harbour, landed(sail(T, L), E).
outcome(sail(T, L), 0.2, [+wrecked(T) | E]) :- T \== harbour, landed(sail(T, L), E).
outcome(spawn(R), P, [-stock(R, S), +stock(R, N)]) :-
    stock(R, S), reef(R, K, _, _), growth(R, G), member(Luck-P, [0.3-0.25, 1-0.47, 1.8-0.25]),
    N is min(K, S + round(G * Luck)).
outcome(spawn(R), 0.03, [-stock(R, S), +stock(R, N)]) :- stock(R, S), N is S - S // 4.
outcome(regrow(R), 0.08, [-wrecked(R)]).
outcome(market, 0.2, [-price(P), +price(Q)]) :- price(P), member(D, [-1, 1]), Q is P + D, between(1, 3, Q).

event(spawn(R)) :- reef(R, _, _, _).
event(regrow(R)) :- wrecked(R).
event(market).

reward(-4) :- health(_, H), H < 0.25.

% Each boat takes the most profitable reef that is well stocked, and stays home if none pays.
best(Boat, Least, Taken, Where) :-
    (   aggregate_all(max(X, R), ( health(R, H), H >= Least, R \== Taken, profit(Boat, R, X), X > 2 ), max(_, Top))
    ->  Where = Top
    ;   Where = harbour ).
rule_action(sail(T, L)) :- best(trawler, 0.7, harbour, T), best(liner, 0.55, T, L).
