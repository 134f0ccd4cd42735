% For gym:FrozenLake-v1 on any map. The dynamics stay those of the environment's table.

hole(S) :-
    aggregate_all(count, map(0, _, _), Width),
    divmod(S, Width, Row, Column),
    map(Row, Column, 'H').

% The chance that the action ends in a hole at once.
risk(S, act(A), Risk) :-
    action(act(A)),
    aggregate_all(sum(P), ( transition(S, A, P, Next, _, _), hole(Next) ), Risk).

careful(Action) :-
    state(S),
    aggregate_all(min(Each), risk(S, _, Each), Least),
    risk(S, Action, Risk),
    Risk =< Least + 1.0e-9.

default(horizon, 100).
default(playouts, 500).
