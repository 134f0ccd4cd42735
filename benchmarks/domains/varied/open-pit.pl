% An open-pit mine in cross-section. A block can be dug once the three above it are gone. Its grade
% is unknown until it is drilled or dug, and is likelier to be rich next to known ore.
% Ore goes to a stockpile, to be sold at a price that follows a random walk.

:- fluent dug/1, grade/2, stockpile/1, price/1.

stockpile(0).
price(10).
grade(4/2, rich).
grade(9/1, lean).
grade(7/1, waste).

block(X/Z) :- between(1, 5, Z), Right is 13 - Z, between(Z, Right, X).

covers(X1/Z1, X/Z) :- Z > 1, Z1 is Z - 1, member(D, [-1, 0, 1]), X1 is X + D.
exposed(B) :- block(B), not(dug(B)), forall(covers(Above, B), dug(Above)).

touches(X/Z, X1/Z1) :- block(X1/Z1), abs(X - X1) + abs(Z - Z1) =:= 1.

metal(waste, 0).
metal(lean, 1).
metal(rich, 4).

prior_weight(waste, _, 6).
prior_weight(lean, _, 3).
prior_weight(rich, _/Z, Z).

weight(B, G, W) :-
    prior_weight(G, B, W0),
    findall(N, (touches(B, N), grade(N, G)), Alike),
    length(Alike, K),
    W is W0 + 4 * K.

belief(B, G, 1) :- grade(B, G).
belief(B, G, W / Total) :-
    not(grade(B, _)),
    findall(V, weight(B, _, V), Vs), sum_list(Vs, Total),
    weight(B, G, W).

poss(dig(B)) :- exposed(B).
poss(drill(B)) :- block(B), not(grade(B, _)), once((touches(B, N), grade(N, _))).
poss(sell) :- stockpile(S), S > 0.
poss(stand_by).

outcome(drill(B), P, [+grade(B, G)]) :- belief(B, G, P).
outcome(dig(B), P, [+dug(B), +grade(B, G), -stockpile(S), +stockpile(S1)]) :-
    belief(B, G, P), metal(G, M), stockpile(S), S1 is S + M.
outcome(sell, 1, [-stockpile(_), +stockpile(0)]).
outcome(market, 0.3, [-price(P), +price(Q)]) :- price(P), P < 20, Q is P + 1.
outcome(market, 0.3, [-price(P), +price(Q)]) :- price(P), P > 3, Q is P - 1.

event(market).

cost(dig(_/Z), C) :- C is 4 + 2 * Z.
cost(drill(_), 1).
cost(sell, C) :- stockpile(S), price(P), C is -S * P.

default(horizon, 36).
default(discount, 0.99).
