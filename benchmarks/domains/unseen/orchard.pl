% A row of fruit trees goes from bud to ripe fruit while blight creeps along it.
% The grower has time for one job a week: water, spray or pick.

:- fluent tree/3, blighted/1, sky/1.
:- discontiguous poss/1, outcome/3, cost/2, event/1.

default(horizon, 26).

% tree(Position, Stage, Soil)
tree(1, bud, moist).
tree(2, blossom, dry).
tree(3, green, moist).
tree(4, bud, dry).
tree(5, green, dry).
blighted(4).
sky(sun).

varieties([cox, bramley, cox, russet, bramley]).
price(cox, 6).  price(bramley, 4).  price(russet, 9).

stages([bud, blossom, green, ripe, rotten, bud]).
follows(A, B) :- stages(Ss), nextto(A, B, Ss).

value(T, V) :-
    varieties(Vs), nth1(T, Vs, Kind), price(Kind, Full),
    ( blighted(T) -> V is Full / 3 ; V = Full ).

% ---- jobs ----

poss(rest).

poss(water) :- once(tree(_, _, dry)).
outcome(water, 1, Effects) :-
    findall(E, ( tree(T, S, dry),
                 member(E, [-tree(T, S, dry), +tree(T, S, moist)]) ), Effects).
cost(water, 0.3) :- tree(_, _, dry).

poss(spray(T)) :- blighted(T).
outcome(spray(T), P, [-blighted(T)]) :- ( sky(rain) -> P = 0.4 ; P = 0.9 ).
cost(spray(_), 1).

poss(pick(T)) :- tree(T, ripe, _).
outcome(pick(T), 1, [-tree(T, _, _), +tree(T, bud, Soil)]) :- tree(T, _, Soil).
cost(pick(T), C) :- value(T, V), C is 0.5 - V.

% ---- nature ----

event(grow(T)) :- tree(T, _, _).
outcome(grow(T), P, [-tree(T, S, W), +tree(T, S1, W1)]) :-
    tree(T, S, W),
    vigour(W, G),
    ( follows(S, S1), Pg = G ; S1 = S, Pg is 1 - G ),
    sky(Sky), soil(Sky, W, W1, Pw),
    P is Pg * Pw.

vigour(moist, 0.5).
vigour(dry, 0.125).

soil(rain, _, moist, 1).
soil(sun, dry, dry, 1).
soil(sun, moist, dry, 0.25).
soil(sun, moist, moist, 0.75).

event(infect(T)) :- tree(T, _, _), \+ blighted(T).
outcome(infect(T), P, [+blighted(T)]) :-
    aggregate_all(count, (blighted(U), abs(U - T) =:= 1), N),
    P is 0.01 + 0.12 * N.

event(forecast).
outcome(forecast, 0.2, [-sky(sun), +sky(rain)]) :- sky(sun).
outcome(forecast, 0.6, [-sky(rain), +sky(sun)]) :- sky(rain).

reward(-0.5) :- tree(_, rotten, _).
reward(-0.1) :- blighted(_).

metric(ripe, N) :- aggregate_all(count, tree(_, ripe, _), N).
