% For Traffic_MDP_ippc2011 and _ippc2014, any instance.

% The stop lines of an intersection that has a green light.
sides(I, Green, Red) :-
    flows_into_intersection_ns(NS, I), flows_into_intersection_ew(EW, I),
    (   light_signal1(I)
    ->  \+ light_signal2(I), Green = EW, Red = NS
    ;   light_signal2(I), Green = NS, Red = EW
    ).

% The cars in the last three cells of a lane, weighted from the stop line back.
cars(Line, W0, W1, W2, Sum) :-
    flows_into_cell(Second, Line), car(Line, A), car(Second, B),
    ( flows_into_cell(Third, Second) -> car(Third, C) ; C = 0 ),
    Sum is W0 * A + W1 * B + W2 * C.

car(Cell, N) :- ( occupied(Cell) -> N = 1 ; N = 0 ).

% A car at the green stop line still crosses while the light is switched.
due(I) :-
    sides(I, Green, Red), cars(Red, 2, 2, 1, Waiting), cars(Green, -2, 3, 3, Coming),
    Waiting > Coming.

usual(Action) :- findall(advance(I), due(I), Switches), together(Switches, Action).

sensible(Action) :-
    findall(advance(I), sides(I, _, _), Switches), some(Switches, Chosen), together(Chosen, Action).

some([], []).
some([X|Xs], Chosen) :- ( Chosen = [X|Rest] ; Chosen = Rest ), some(Xs, Rest).

together(Switches, Action) :-
    msort(Switches, Members),
    ( Members = [] -> Action = noop ; Members = [Action] -> true ; Action = Members ).

default(horizon, 8).
