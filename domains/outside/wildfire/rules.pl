% The dynamics of Wildfire_MDP_ippc2014, for any instance.

% Fire spreads from the cells that burned before the action, and events read the state
% that the action left. So the action only leaves a note.
:- fluent dousing/2, cutting/2.

outcome(put_out(X, Y), 1, [+dousing(X, Y)]).
outcome(cut_out(X, Y), 1, [+cutting(X, Y)]) :- \+ target(X, Y).

event(douse(X, Y))  :- dousing(X, Y).
event(cut(X, Y))    :- cutting(X, Y).
event(burn(X, Y))   :- cell(X, Y), burning(X, Y), \+ out_of_fuel(X, Y).
event(ignite(X, Y)) :- cell(X, Y), \+ out_of_fuel(X, Y), \+ burning(X, Y).

outcome(douse(X, Y), 1, [-dousing(X, Y), -burning(X, Y)]).
outcome(cut(X, Y), 1, [-cutting(X, Y), +out_of_fuel(X, Y)]).
outcome(burn(X, Y), 1, [+out_of_fuel(X, Y)]).
outcome(ignite(X, Y), 1 / (1 + exp(4.5 - Fires)), [+burning(X, Y)]) :-
    \+ dousing(X, Y),
    aggregate_all(count, ( neighbor(X, Y, X2, Y2), burning(X2, Y2) ), Fires),
    ( target(X, Y) -> Fires > 0 ; true ).

% RDDL rewards the state before the action, which is what cost/2 sees.
cost(cut_out(_, _), C) :- cost_cutout(R), C is -R.
cost(put_out(_, _), C) :- cost_putout(R), C is -R.
cost(_, C) :- penalty_target_burn(R), C is -R, target(X, Y), lost(X, Y).
cost(_, C) :- penalty_nontarget_burn(R), C is -R, cell(X, Y), \+ target(X, Y), burning(X, Y).

cell(X, Y) :- x_pos(X), y_pos(Y).

lost(X, Y) :- ( out_of_fuel(X, Y) -> true ; burning(X, Y) ).

% For the program: fuel from which a fire could reach a target that still stands.
hazard(X, Y) :-
    target(TargetX, TargetY),
    \+ lost(TargetX, TargetY),
    neighbor(TargetX, TargetY, X, Y),
    \+ target(X, Y),
    \+ out_of_fuel(X, Y).

default(horizon, 40).
default(playouts, 500).
