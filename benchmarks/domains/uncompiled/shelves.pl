% The whole state is one dict, and most steps make a dozen new ones.

:- fluent stock/1.

stock(shelf{a: 3, b: 3, c: 3, d: 3, e: 3, f: 3, g: 3, h: 3, i: 3, j: 3, k: 3, l: 3}).

level(Item, N) :- stock(Shelf), get_dict(Item, Shelf, N).
changed(Item, By, [-stock(Old), +stock(New)]) :-
    stock(Old), get_dict(Item, Old, N), M is N + By, M >= 0, put_dict(Item, Old, M, New).

poss(order(Item)) :- level(Item, N), N < 6.
poss(wait).

outcome(order(Item), 0.9, Effects) :- changed(Item, 2, Effects).
outcome(demand, 0.08, Effects) :- changed(_, -1, Effects).

event(demand).

reward(R) :- aggregate_all(count, (level(_, N), N > 0), R).

default(horizon, 20).
