% For CrossingTraffic_MDP_ippc2011 and _ippc2014, any instance.

walking(X, Y) :- robot_at(X, Y), \+ goal(X, Y), \+ obstacle_at(X, Y).

step(move_north, X, Y, X, Y2) :- north(Y, Y2).
step(noop, X, Y, X, Y).
step(move_west, X, Y, X2, Y)  :- west(X, X2).
step(move_east, X, Y, X2, Y)  :- east(X, X2).
step(move_south, X, Y, X, Y2) :- south(Y, Y2).

% Cars drive west, and appear without warning in the eastmost column.
hit(X, Y)   :- east(X, From), obstacle_at(From, Y).
blind(X, Y) :- max_xpos(X), \+ min_ypos(Y), \+ max_ypos(Y).

open_move(Move) :- walking(X, Y), step(Move, X, Y, X2, Y2), \+ hit(X2, Y2).

usual(Move) :-
    walking(X, Y),
    (   goal(_, Y)
    ->  Move = move_east
    ;   once(( step(Move, X, Y, X2, Y2), \+ hit(X2, Y2), \+ blind(X2, Y2) )),
        \+ ( Move == noop, max_xpos(X) )
    ->  true
    ;   Move = move_west
    ).
