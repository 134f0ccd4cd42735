% For CooperativeRecon_MDP_ippc2011, any instance.

here(A, O) :- agentat(A, X, Y), objat(O, X, Y).

% The same object pays again after a pause of one step.
picture(usetoolon(A, T, O)) :-
    here(A, O), lifedetected(O), \+ picturetaken(O), camera_tool(T), \+ damaged(T).

test(usetoolon(A, T, O)) :- here(A, O), next_tool(O, T).

next_tool(O, T) :- waterdetected(O), \+ lifedetected(O), \+ lifechecked2(O), life_tool(T).
next_tool(O, T) :- \+ waterchecked(O), water_tool(T).

mend(repair(A, T)) :- agentat(A, X, Y), base(X, Y), damaged(T).

drive(Move, X2, Y2) :- agentat(A, X, Y), road(A, X, Y, Move, X2, Y2).

road(A, X, Y, up(A), X, Y2)    :- adjacent_up(Y, Y2), Y2 \== Y.
road(A, X, Y, down(A), X, Y2)  :- adjacent_down(Y, Y2), Y2 \== Y.
road(A, X, Y, left(A), X2, Y)  :- adjacent_left(X, X2), X2 \== X.
road(A, X, Y, right(A), X2, Y) :- adjacent_right(X, X2), X2 \== X.

usual(Action) :-
    (   picture(Action) -> true
    ;   test(Action) -> true
    ;   here(_, O), lifedetected(O) -> Action = noop
    ;   mend(Action) -> true
    ;   aggregate_all(min(D, Move), approach(Move, D), min(_, Action)) -> true
    ;   Action = noop
    ).

approach(Move, D) :-
    drive(Move, X, Y), obj(O),
    ( lifedetected(O) -> Work = 0 ; next_tool(O, _) -> Work = 8 ),
    distance(O, X, Y, Way), D is Way + Work.

% A step that may damage the tools counts as several.
:- table way(_, _, _, min).
way(O, X, Y, D) :- objat(O, X, Y), toll(X, Y, D).
way(O, X, Y, D) :-
    way(O, X2, Y2, Rest), road(_, X2, Y2, _, X, Y), toll(X, Y, T), D is Rest + T.

:- dynamic distance/4.
:- initialization(forall(way(O, X, Y, D), assertz(distance(O, X, Y, D)))).

toll(X, Y, T) :-
    (   base(X, Y) -> T = 1
    ;   hazard(X, Y) -> T = 5
    ;   road(_, X, Y, _, X2, Y2), hazard(X2, Y2) -> T = 3
    ;   T = 1
    ).
