% A small team builds a product from modules that depend on one another. Rushed code hides bugs,
% tests expose them, and a shipped feature earns money only while all that it relies on works.

:- op(700, xfx, needs).
:- fluent progress/2, bugs/2, tested/1, shipped/1, broken/1.
:- discontiguous poss/1, outcome/3, cost/2.
:- table relies_on/2.

auth needs [store].          search needs [store, index].    index needs [store].
billing needs [auth].        api needs [auth, search].       web needs [api].
mobile needs [api, sync].    sync needs [store, auth].       reports needs [billing, search].

size(store, 2).  size(auth, 2).  size(index, 1).  size(search, 2).  size(billing, 3).
size(api, 2).    size(web, 2).   size(sync, 3).   size(mobile, 3).  size(reports, 1).

income(search, 2).  income(billing, 4).  income(web, 6).  income(mobile, 8).  income(reports, 5).

progress(store, 2).  progress(auth, 1).
bugs(store, 1).
shipped(store).

relies_on(M, D) :- M needs Ds, member(D, Ds).
relies_on(M, D) :- relies_on(M, X), relies_on(X, D).

value(Name, M, V) :- ( call(Name, M, X) -> V = X ; V = 0 ).
change(Name, M, By, [-Old, +New]) :-
    value(Name, M, V), W is max(0, V + By),
    Old =.. [Name, M, V], New =.. [Name, M, W].

done(M) :- size(M, S), value(progress, M, P), P >= S.
working(M) :- shipped(M), \+ broken(M), \+ ( relies_on(M, D), broken(D) ).

% pace(Name, Progress, ChanceOfBug)
pace(careful, 1, 0.1).
pace(rushed, 2, 0.6).

poss(code(M, Pace)) :- size(M, _), \+ done(M), forall(relies_on(M, D), done(D)), pace(Pace, _, _).
outcome(code(M, Pace), P, [-tested(M) | Effects]) :-
    pace(Pace, Gain, Risk), change(progress, M, Gain, Work),
    (   P = Risk, change(bugs, M, 1, Bug), append(Work, Bug, Effects)
    ;   P is 1 - Risk, Effects = Work
    ).

poss(test(M)) :- done(M), \+ tested(M).
outcome(test(M), P, Effects) :- value(bugs, M, B), P is 1 - 0.3 ** B, change(bugs, M, -1, Effects).
outcome(test(M), P, [+tested(M)]) :- value(bugs, M, B), P is 0.3 ** B.

poss(ship(M)) :- done(M), \+ shipped(M), forall(relies_on(M, D), shipped(D)).
outcome(ship(M), P, [+shipped(M)]) :- ( tested(M) -> P = 1 ; P = 0.7 ).

poss(hotfix(M)) :- broken(M).
outcome(hotfix(M), 0.8, [-broken(M) | Effects]) :- change(bugs, M, -1, Effects).
cost(hotfix(_), 2).

poss(day_off).

event(outage(M)) :- shipped(M), \+ broken(M), bugs(M, B), B > 0.
outcome(outage(M), P, [+broken(M)]) :- bugs(M, B), P is 1 - 0.88 ** B.

reward(R) :- income(M, R), working(M).
reward(-1) :- broken(_).

default(horizon, 40).
