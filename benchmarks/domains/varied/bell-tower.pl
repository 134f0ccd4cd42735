% Call changes on eight bells.  The conductor calls adjacent pairs to swap,
% hoping to pass through the named musical rows without repeating a row.
% Tired ringers miss calls, and now and then a pair trips of its own accord.

:- use_module(library(ordsets)).
:- use_module(library(clpfd)).

:- fluent row/1, rung/1, fatigue/2, calls/1.

row([1,2,3,4,5,6,7,8]).
rung([]).
calls(0).

named(queens,      [1,3,5,7,2,4,6,8], 30).
named(tittums,     [1,5,2,6,3,7,4,8], 30).
named(whittingtons,[1,2,7,5,3,4,6,8], 25).
named(kings,       [7,5,3,1,2,4,6,8], 45).

swapped(A, B, Row, New) :-
    append(Front, [A,B|Back], Row),
    append(Front, [B,A|Back], New).

tiredness(Bell, F) :- fatigue(Bell, F), !.
tiredness(_, 0).

% Runs of three or more neighbouring notes sound well.
run([A,B,C|_]) :- B - A #= C - B, abs(B - A) #= 1.
run([_|Rest]) :- run(Rest).

before(A, B, Row) :- nth1(I, Row, A), nth1(J, Row, B), I #< J.

calls_away(Row, Goal, N) :-
    aggregate_all(count, (before(A, B, Row), before(B, A, Goal)), N).

fresh(Row) :- rung(Set), \+ ord_memberchk(Row, Set).

poss(call_over(A, B)) :- row(Row), nextto(A, B, Row), B #\= 8.
poss(steady).

event(count).
event(trip).
event(tire(Bell)) :- Bell in 5..8, label([Bell]), tiredness(Bell, F), F #< 5.

outcome(call_over(A, B), P, [-row(Row), +row(New), -rung(Set), +rung(Set1)]) :-
    row(Row), swapped(A, B, Row, New),
    rung(Set), ord_add_element(Set, Row, Set1),
    tiredness(A, FA), tiredness(B, FB),
    P is 0.98 - 0.04 * (FA + FB).
outcome(steady, 0.7, [-fatigue(_, _)]).
outcome(count, 1, [-calls(N), +calls(M)]) :- calls(N), M #= N + 1.
outcome(trip, 0.01, [-row(Row), +row(New)]) :- row(Row), swapped(_, B, Row, New), B #\= 8.
outcome(tire(Bell), P, [-fatigue(Bell, _), +fatigue(Bell, G)]) :-
    tiredness(Bell, F), G #= F + 1, P is Bell / 60.

cost(steady, 1).

reward(-2) :- row(Row), \+ fresh(Row).
reward(0.3) :- row(Row), run(Row).
reward(Points) :- row(Row), named(_, Row, Points), fresh(Row), \+ lingering.
reward(R) :-
    row(Row),
    aggregate_all(min(N), (named(_, Goal, _), fresh(Goal), calls_away(Row, Goal, N)), Least),
    R is -Least / 5.

% The music scores only when the tenor is fresh enough to strike it well.
lingering :- tiredness(8, F), F #>= 3.

terminal :- calls(N), N #>= 60.

default(horizon, 8).
