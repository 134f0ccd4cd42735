% An infection spreads through a contact network of twelve people. Each day the
% health office may vaccinate, isolate or release one person. Doses and
% isolation rooms are scarce, and illness is worse for the frail.

:- fluent infected/1, immune/1, isolated/1, doses/1.

person(P) :- between(1, 12, P).
frail(4).  frail(9).  frail(12).

household([1, 2, 3]).  household([4, 5]).  household([6, 7, 8]).  household([9, 10, 11, 12]).
friends(1, 6).  friends(2, 5).  friends(3, 10).  friends(5, 7).  friends(8, 11).  friends(2, 8).

infected(1).  infected(7).
doses(4).

contact(A, B) :- household(H), select(A, H, Others), member(B, Others).
contact(A, B) :- friends(A, B) ; friends(B, A).

susceptible(P) :- person(P), \+ infected(P), \+ immune(P).

exposure(P, 0) :- isolated(P), !.
exposure(P, N) :- aggregate_all(count, (contact(P, Q), infected(Q), \+ isolated(Q)), N).

poss(wait).
poss(vaccinate(P)) :- doses(D), D > 0, susceptible(P).
poss(isolate(P)) :-
    aggregate_all(count, isolated(_), N), N < 2,
    infected(P), \+ isolated(P).
poss(release(P)) :- isolated(P).

event(catch(P)) :- susceptible(P), exposure(P, N), N > 0.
event(recover(P)) :- infected(P).
event(wane(P)) :- immune(P).
event(delivery) :- doses(D), D < 4.

outcome(vaccinate(P), 0.85, [-doses(D), +doses(E), +immune(P)]) :- doses(D), E is D - 1.
outcome(vaccinate(_), 0.15, [-doses(D), +doses(E)]) :- doses(D), E is D - 1.
outcome(isolate(P), 0.9, [+isolated(P)]).
outcome(release(P), 1, [-isolated(P)]).
outcome(catch(P), 1 - 0.82 ** N, [+infected(P)]) :- exposure(P, N).
outcome(recover(P), 0.12, [-infected(P), +immune(P)]).
outcome(wane(P), 0.02, [-immune(P)]).
outcome(delivery, 0.2, [-doses(D), +doses(E)]) :- doses(D), E is D + 1.

cost(vaccinate(_), 0.5).
reward(R) :- infected(P), ( frail(P) -> R = -4 ; R = -1 ).
reward(-0.3) :- isolated(_).

terminal :- \+ infected(_).
metric(cases, N) :- aggregate_all(count, infected(_), N).
default(horizon, 20).
