% For Tamarisk_MDP_ippc2014, any instance.

invaded(R) :- reach(R), once(( slot_at_reach(S, R), tamarisk_at(S) )).

bare(R, N) :-
    reach(R),
    aggregate_all(count, ( slot_at_reach(S, R), \+ tamarisk_at(S), \+ native_at(S) ), N), N > 0.

usual(Action) :-
    ( aggregate_all(max(Gain, A), gain(A, Gain), max(_, Best)) -> Action = Best ; Action = noop ).

% Clearing lasts where natives fill the slots and few seeds arrive. It fails in a contested slot.
gain(eradicate(R), Gain) :-
    invaded(R), seeds(R, Seeds),
    aggregate_all(count, ( slot_at_reach(S, R), \+ native_at(S) ), Open),
    aggregate_all(count, ( slot_at_reach(S, R), native_at(S), tamarisk_at(S) ), Contested),
    Gain is 1 / (1 + Open * (0.1 + Seeds)) - Contested.
gain(restore(R), Gain) :-
    bare(R, N), \+ invaded(R), seeds(R, Seeds),
    Gain is (N - 0.5) * (0.8 - 0.56 * min(Seeds, 1.0)).

seeds(R, Seeds) :- aggregate_all(sum(P), ( source(R, S, P), tamarisk_at(S) ), Seeds).

source(R, S, P) :- downstream_reach(R, Other), slot_at_reach(S, Other), downstream_spread_rate(P).
source(R, S, P) :- downstream_reach(Other, R), slot_at_reach(S, Other), upstream_spread_rate(P).

default(horizon, 10).
