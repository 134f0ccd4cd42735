% The dynamics of SysAdmin_MDP_ippc2011, for any instance.

% Events read the state that the action left, and a rebooted computer must not count
% as running for its neighbours yet. So the action only leaves a note.
:- fluent rebooting/1.

outcome(reboot(C), 1, [+rebooting(C)]).

event(tick(C)) :- computer(C).

outcome(tick(C), 1, [-rebooting(C), +running(C)]) :- rebooting(C).
outcome(tick(C), P, [+running(C)]) :- \+ running(C), \+ rebooting(C), reboot_prob(P).
outcome(tick(C), P, [-running(C)]) :- running(C), \+ rebooting(C), crash_chance(C, P).

crash_chance(C, P) :-
    aggregate_all(count, connected(_, C), All),
    aggregate_all(count, ( connected(Other, C), running(Other) ), Up),
    P is 0.55 - 0.5 * (1 + Up) / (1 + All).

% RDDL rewards the state before the action, which is what cost/2 sees.
cost(_, -1) :- computer(C), running(C).
cost(reboot(_), Penalty) :- reboot_penalty(Penalty).

down(C) :- computer(C), \+ running(C).

default(horizon, 5).
default(playouts, 1000).
