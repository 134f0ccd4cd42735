% A sorter that reads its lanes off the text of ever new labels, so that no answer comes twice.

:- fluent parcel/1, sorted/2.

parcel(104729).
sorted(north, 0).  sorted(south, 0).

lane(Number, Lane) :-
    format(atom(Label), "~16r", [Number]),
    ( sub_atom(Label, _, _, _, a) -> Lane = north ; Lane = south ).

poss(send(Lane)) :- sorted(Lane, _).

outcome(send(Lane), 1/3, [-parcel(P), +parcel(Q), -sorted(Lane, N), +sorted(Lane, M)]) :-
    parcel(P), sorted(Lane, N), M is N + 1,
    between(1, 3, Gap), Q is (P * 31 + Gap + M) mod 1000003.

cost(send(Lane), Cost) :- parcel(P), lane(P, Right), ( Lane == Right -> Cost = -1 ; Cost = 2 ).

default(horizon, 20).
