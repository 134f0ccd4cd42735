% Parcels of random size come down a belt and go into one of three open crates.
% Shipping a crate costs more the emptier it is, and turning a parcel away is fined.

:- fluent crate/2, parcel/1, remaining/1.

crate(a, []).
crate(b, []).
crate(c, []).
parcel(4).
remaining(16).

capacity(10).
size_weights([2-3, 3-4, 4-3, 5-3, 7-2, 8-1]).

default(horizon, 25).

space(Crate, Space) :-
    crate(Crate, Items),
    sum_list(Items, Used),
    capacity(Cap),
    Space is Cap - Used.

size_probability(Size, P) :-
    size_weights(Table),
    pairs_keys_values(Table, _, Weights),
    sum_list(Weights, Total),
    member(Size-W, Table),
    P is W / Total.

poss(put(Crate)) :- parcel(Size), space(Crate, Space), Size =< Space.
poss(ship(Crate)) :- crate(Crate, [_|_]).
poss(reject) :- parcel(_).

event(belt) :- \+ parcel(_), remaining(N), N > 0.

outcome(put(Crate), 1, [-parcel(Size), -crate(Crate, Items), +crate(Crate, Sorted)]) :-
    parcel(Size),
    crate(Crate, Items),
    msort([Size|Items], Sorted).
outcome(ship(Crate), 1, [-crate(Crate, _), +crate(Crate, [])]).
outcome(reject, 1, [-parcel(_)]).
outcome(belt, P, [+parcel(Size), -remaining(N), +remaining(M)]) :-
    remaining(N),
    M is N - 1,
    size_probability(Size, P).

cost(ship(_), 1).
cost(ship(Crate), C) :- space(Crate, Space), C is Space * 0.5.
cost(ship(Crate), 0.5) :-               % small parcels get crushed by big ones
    crate(Crate, Items),
    include([S]>>(S >= 7), Items, [_|_]),
    min_list(Items, 2).
cost(reject, Size) :- parcel(Size).

terminal :-
    remaining(0),
    \+ parcel(_),
    forall(crate(_, Items), Items == []).

reward(20) :- terminal.

metric(slack, Slack) :- aggregate_all(sum(S), space(_, S), Slack).
