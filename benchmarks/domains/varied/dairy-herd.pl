% Monthly breeding and culling decisions for a small dairy herd. Milk follows a lactation curve,
% mastitis cuts the yield, and a culled cow is replaced by a fresh heifer.

:- use_module(library(record)).
:- fluent stall/2.

:- record cow(parity:integer=1, month:integer=1, pregnant:integer=0, udder:atom=healthy).

stall(1, cow(1, 2, 0, healthy)).
stall(2, cow(2, 5, 2, healthy)).
stall(3, cow(3, 9, 6, healthy)).
stall(4, cow(4, 3, 0, mastitis)).
stall(5, cow(2, 7, 0, healthy)).
stall(6, cow(6, 11, 8, healthy)).

default(horizon, 36).
default(discount, 0.99).

milk_price(0.04).

% Litres a month. Cows are dried off for the last two months of pregnancy.
litres(Cow, 0) :- cow_pregnant(Cow, P), P >= 8, !.
litres(Cow, Litres) :-
    cow_month(Cow, M), cow_parity(Cow, N),
    Scale is 700 + 90 * log(N),
    ( cow_udder(Cow, mastitis) -> Loss = 0.35 ; Loss = 0 ),
    Litres is Scale * M ** 0.25 * exp(-0.11 * M) * (1 - Loss).

month_later(Cow, Fresh) :-
    cow_pregnant(Cow, 9), !,
    cow_parity(Cow, N), succ(N, N1), cow_udder(Cow, U),
    make_cow([parity(N1), udder(U)], Fresh).
month_later(Cow, Later) :-
    cow_month(Cow, M), cow_pregnant(Cow, P),
    M1 is M + 1, P1 is P + sign(P),
    set_cow_fields([month(M1), pregnant(P1)], Cow, Later).

infection_risk(Cow, Risk) :-
    cow_parity(Cow, N),
    aggregate_all(count, ( stall(_, C), cow_udder(C, mastitis) ), Sick),
    Risk is min(0.5, 0.01 * N + 0.02 * Sick).

poss(routine).
poss(inseminate(S)) :- stall(S, C), cow_pregnant(C, 0), cow_month(C, M), M >= 2.
poss(treat(S)) :- stall(S, C), cow_udder(C, mastitis).
poss(cull(S)) :- stall(S, C), cow_month(C, M), M >= 4.

event(month(S)) :- stall(S, _).

outcome(inseminate(S), 0.45, [-stall(S, C), +stall(S, C1)]) :-
    stall(S, C), set_pregnant_of_cow(1, C, C1).
outcome(treat(S), 0.7, [-stall(S, C), +stall(S, C1)]) :-
    stall(S, C), set_udder_of_cow(healthy, C, C1).
outcome(cull(S), 1, [-stall(S, _), +stall(S, Heifer)]) :- default_cow(Heifer).
outcome(month(S), P, [-stall(S, C), +stall(S, Next)]) :-
    stall(S, C), month_later(C, Later), infection_risk(C, Risk),
    (   P is 1 - Risk, Next = Later
    ;   P = Risk, set_udder_of_cow(mastitis, Later, Next)
    ).

cost(Action, C) :-
    functor(Action, Name, _), memberchk(Name-C, [inseminate-3, treat-8, cull-70]).

reward(R) :- stall(_, C), litres(C, L), milk_price(Price), R is L * Price - 12.
reward(15) :- stall(_, C), cow_pregnant(C, 9).
