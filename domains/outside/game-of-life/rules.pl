% For GameOfLife_MDP_ippc2011, any instance.

doomed(X, Y) :-
    x_pos(X), y_pos(Y),
    aggregate_all(count, ( neighbor(X, Y, X2, Y2), alive(X2, Y2) ), N),
    N =\= 3, \+ ( N =:= 2, alive(X, Y) ).

default(horizon, 7).
