% Revising for five exams. Every day I can study one subject, go out or sleep in.
% Studying works worse when I'm tired, and I forget things. Marks come on the day of the exam.

:- fluent day/1, knows/2, energy/1, mood/1.

day(1).
energy(8).
mood(5).
knows(algebra, 30).
knows(databases, 45).
knows(compilers, 10).
knows(statistics, 25).
knows(ethics, 50).

exam(algebra, 14).
exam(databases, 18).
exam(compilers, 21).
exam(statistics, 25).
exam(ethics, 28).

default(horizon, 28).

stillToDo(S) :- exam(S, D), day(Today), Today < D.

poss(study(S)) :- stillToDo(S), energy(E), E > 0.
poss(goOut) :- energy(E), E >= 2.
poss(sleepIn).

% keeps a number between two limits
limit(X, Low, _, Low) :- X < Low.
limit(X, _, High, High) :- X > High.
limit(X, Low, High, X) :- X >= Low, X =< High.

goodDay(P) :- energy(E), mood(M), P is (E + M) / 20.

learn(S, Amount, Effects) :-
    knows(S, K), K1 is K + Amount, limit(K1, 0, 100, K2),
    energy(E), E1 is E - 1,
    Effects = [-knows(S, K), +knows(S, K2), -energy(E), +energy(E1)].

outcome(study(S), P, Effects) :- goodDay(P), learn(S, 15, Effects).
outcome(study(S), P, Effects) :- goodDay(Q), P is 1 - Q, learn(S, 4, Effects).
outcome(goOut, 1, [-mood(M), +mood(M2), -energy(E), +energy(E1)]) :-
    mood(M), M1 is M + 4, limit(M1, 0, 10, M2), energy(E), E1 is E - 2.
outcome(sleepIn, 0.9, [-energy(E), +energy(E2)]) :-
    energy(E), E1 is E + 4, limit(E1, 0, 10, E2).
outcome(nextDay, 1, [-day(D), +day(D1)]) :- day(D), D1 is D + 1.
outcome(forget(S), 0.25, [-knows(S, K), +knows(S, K1)]) :- knows(S, K), K1 is round(K * 0.9).
outcome(stress, 0.4, [-mood(M), +mood(M1)]) :- mood(M), M1 is M - 1.

event(nextDay).
event(forget(S)) :- stillToDo(S).
event(stress) :- mood(M), M > 0.

grade(K, G) :- ( K >= 70 -> G = 40 ; K >= 55 -> G = 25 ; K >= 40 -> G = 10 ; G = -30 ).

reward(G) :- day(D), exam(S, D), knows(S, K), grade(K, G).

terminal :- findall(S, stillToDo(S), List), length(List, N), N == 0.
