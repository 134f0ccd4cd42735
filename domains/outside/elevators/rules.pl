% The dynamics of Elevators_MDP_ippc2011, for any instance.

% Passengers react to the doors and floors as they were before the action, and events
% read the state that the action left. So the action only leaves a note.
:- fluent ordered/2.

outcome(Action, 1, [+ordered(E, Order)]) :- action(Action), Action =.. [Order, E].

event(obey(E))       :- elevator(E).
event(ride(E, Way))  :- elevator(E), way(Way).
event(queue(F, Way)) :- floor(F), way(Way).

outcome(obey(E), 1, [-ordered(E, Order) | Effects]) :-
    ordered(E, Order),
    effects(Order, E, Effects).
outcome(ride(E, Way), 1, [-Riding]) :-
    riding(E, Way, Riding), rides(E, Way), end(Way, F), elevator_at_floor(E, F).
outcome(ride(E, Way), 1, [+Riding]) :-
    riding(E, Way, Riding), \+ rides(E, Way), boarding(E, F, Way), waits(F, Way).
outcome(queue(F, Way), P, [+Waiting]) :-
    waiting(F, Way, Waiting), arrive_param(F, P), P > 0, \+ waits(F, Way).
outcome(queue(F, Way), 1 - P, [-Waiting]) :-
    waiting(F, Way, Waiting), arrive_param(F, P), waits(F, Way), once(boarding(_, F, Way)).

effects(close_door, E, [+elevator_closed(E)]).
effects(open_door_going_up, E, [-elevator_closed(E), +elevator_dir_up(E)]).
effects(open_door_going_down, E, [-elevator_closed(E), -elevator_dir_up(E)]).
effects(move_current_dir, E, Effects) :-
    (   elevator_closed(E), ahead(E, From, To)
    ->  Effects = [-elevator_at_floor(E, From), +elevator_at_floor(E, To)]
    ;   Effects = []
    ).

% RDDL rewards the state before the action, which is what cost/2 sees.
cost(_, 1) :- floor(F), way(Way), waits(F, Way).
cost(_, Penalty) :-
    elevator(E), way(Way), rides(E, Way),
    ( facing(E, Way) -> elevator_penalty_right_dir(Penalty) ; elevator_penalty_wrong_dir(Penalty) ).

way(up).  way(down).

end(up, F)   :- top_floor(F).
end(down, F) :- bottom_floor(F).

next(up, From, To)   :- adjacent_up(From, To).
next(down, From, To) :- adjacent_up(To, From).

waiting(F, up, person_waiting_up(F)).
waiting(F, down, person_waiting_down(F)).

riding(E, up, person_in_elevator_going_up(E)).
riding(E, down, person_in_elevator_going_down(E)).

waits(F, up)   :- person_waiting_up(F).
waits(F, down) :- person_waiting_down(F).

rides(E, up)   :- person_in_elevator_going_up(E).
rides(E, down) :- person_in_elevator_going_down(E).

facing(E, up)   :- elevator_dir_up(E).
facing(E, down) :- \+ elevator_dir_up(E).

ahead(E, From, To) :- elevator_at_floor(E, From), facing(E, Way), next(Way, From, To).

boarding(E, F, Way) :- elevator(E), \+ elevator_closed(E), facing(E, Way), elevator_at_floor(E, F).

% For the program.

opening(E, up, open_door_going_up(E)).
opening(E, down, open_door_going_down(E)).

loaded(E) :- way(Way), rides(E, Way), \+ ( end(Way, F), elevator_at_floor(E, F) ).

% Opening is also the only way to turn round.
worth_opening(E, Action) :-
    elevator_at_floor(E, F),
    opening(E, Way, Action),
    next(Way, F, _),
    (   facing(E, Way)
    ->  elevator_closed(E), waits(F, Way)
    ;   \+ ahead(E, _, _)
    ->  true
    ;   waits(F, Way), \+ loaded(E)
    ).

default(horizon, 10).
default(playouts, 600).
