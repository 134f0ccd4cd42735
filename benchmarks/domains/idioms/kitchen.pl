% Breakfast service for a one-armed mobile manipulator.
% Operators are written PDDL-style and interpreted at the bottom.
:- fluent robot_at/1, located/2, holding/1, opened/1, dirty/1, shattered/1.
:- op(700, xfx, isa).

% ---- ontology
subclass_of(cup, crockery).      subclass_of(bowl, crockery).
subclass_of(crockery, dish).     subclass_of(cutlery, dish).
subclass_of(crockery, fragile).  subclass_of(dish, item).
subclass_of(food, item).         subclass_of(dairy, food).
subclass_of(surface, place).     subclass_of(container, place).

instance_of(mug1, cup).       instance_of(mug2, cup).
instance_of(bowl1, bowl).     instance_of(spoon1, cutlery).
instance_of(milk1, dairy).    instance_of(table, surface).
instance_of(sink, surface).   instance_of(fridge, container).
instance_of(cupboard, container).

subsumed(C, C).
subsumed(C, E) :- subclass_of(C, D), subsumed(D, E).
X isa Class :- instance_of(X, C), subsumed(C, Class).

pose(table, [0.0, 0.0]).   pose(sink, [2.5, 1.0]).
pose(fridge, [3.0, -1.5]). pose(cupboard, [1.5, 2.0]).

% ---- initial world
robot_at(table).
located(mug1, sink). located(mug2, cupboard). located(bowl1, cupboard).
located(spoon1, sink). located(milk1, fridge).
dirty(mug1). dirty(spoon1).

% ---- skills: skill(Name, Parameters, Preconditions, Outcomes)
skill(navigate, [To:place], [no(robot_at(To))],
      [0.95-[del(robot_at(_)), add(robot_at(To))]]).
skill(open_door, [C:container], [robot_at(C), no(opened(C)), no(holding(_))],
      [0.8-[add(opened(C))]]).
skill(close_door, [C:container], [robot_at(C), opened(C)],
      [1.0-[del(opened(C))]]).
skill(pick, [O:item, L:place], [robot_at(L), located(O, L), accessible(L), no(holding(_))],
      [0.85-[del(located(O, L)), add(holding(O))],
       0.02-[when(O isa fragile, del(located(O, L))), when(O isa fragile, add(shattered(O)))]]).
skill(put, [O:item, L:place], [robot_at(L), holding(O), accessible(L)],
      [1.0-[del(holding(O)), add(located(O, L))]]).
skill(rinse, [O:dish], [robot_at(sink), holding(O), dirty(O)],
      [0.9-[del(dirty(O))]]).

accessible(L) :- ( L isa container -> opened(L) ; true ).

% ---- interpreter
holds(no(G)) :- !, \+ holds(G).
holds(G) :- call(G).

argument(X:_, X).
well_typed(X:Type) :- X isa Type.

schema(Action, Params, Pre, Outs) :-
    skill(Name, Params, Pre, Outs),
    maplist(argument, Params, Args),
    Action =.. [Name|Args].

effect(add(F), +F).
effect(del(F), -F).
effect(when(Cond, E), X) :- holds(Cond), effect(E, X).

poss(A) :- schema(A, Params, Pre, _), maplist(well_typed, Params), maplist(holds, Pre).
outcome(A, P, Effects) :- schema(A, _, _, Outs), member(P-Es, Outs), convlist(effect, Es, Effects).

% ---- task
wanted([cup, bowl, cutlery, dairy]).
served(Class) :- located(O, table), O isa Class, \+ dirty(O), !.

cost(navigate(To), C) :-
    !, robot_at(From), pose(From, [X0, Y0]), pose(To, [X1, Y1]),
    C is 0.1 * sqrt((X1 - X0)^2 + (Y1 - Y0)^2).
cost(_, 0.1).
reward(1) :- wanted(Cs), member(C, Cs), served(C).
reward(-0.5) :- shattered(_) ; opened(fridge).
reward(100) :- terminal.
terminal :- wanted(Cs), maplist(served, Cs).
default(horizon, 30).
default(discount, 0.97).
