% A small satellite circles over sixteen sites in an orbit of ten slots.
% Customers order pictures, and clouds come and go over the sites.
% Rolling the camera and shooting use the battery, which charges only in sunlight.
% Pictures wait in a small memory, and are paid for when sent down to a ground station.

:- fluent slot/1, roll/1, battery/1, memory/1, order/2, cloudy/1.

default(steps, 40).
default(discount, 0.99).

% site(Name, slot in which it is in view, roll angle that faces it)
site(port, 0, -1).   site(delta, 0, 2).    site(mine, 1, 0).    site(forest, 1, -2).
site(city, 2, 1).    site(dam, 2, -1).     site(farm, 3, 2).    site(strait, 3, 0).
site(volcano, 4, 1). site(lagoon, 4, -2).  site(glacier, 5, 0). site(fjord, 5, 2).
site(desert, 6, -1). site(canal, 6, 1).    site(island, 7, -2). site(tundra, 7, 0).
station(4).  station(9).
sunlit(T) :- T =< 6.

slot(0).  roll(0).  battery(14).  memory([]).
order(port, 4). order(forest, 9). order(city, 4). order(farm, 2). order(glacier, 9). order(canal, 4).
cloudy(forest). cloudy(dam). cloudy(fjord). cloudy(island).

drain(shoot(S), E) :- site(S, _, To), roll(From), E is 2 + abs(To - From).
drain(turn(To), E) :- roll(From), E is min(1, abs(To - From)).
drain(send(N), N).

useful(charge).
useful(shoot(S)) :- slot(T), site(S, T, _), order(S, _), memory(M), length(M, N), N < 4.
useful(send(N)) :- slot(T), station(T), memory(M), length(M, Held), between(1, Held, N).

poss(turn(R)) :- between(-2, 2, R).
poss(A) :- useful(A), ( drain(A, E) -> battery(B), E =< B ; true ).

spend(A, [-battery(B), +battery(C)]) :- battery(B), drain(A, E), C is max(0, B - E).
clarity(S, P) :- ( cloudy(S) -> P = 0.2 ; P = 0.95 ).
first(N, Sent, Kept) :- memory(M), length(Sent, N), append(Sent, Kept, M).

outcome(charge, 1, [-battery(B), +battery(C)]) :- slot(T), sunlit(T), battery(B), C is min(20, B + 4).
outcome(turn(R), 1, [-roll(_), +roll(R) | E]) :- spend(turn(R), E).
outcome(shoot(S), P, [-roll(_), +roll(R), -order(S, V), -memory(M), +memory(New) | E]) :-
    site(S, _, R), clarity(S, P), order(S, V), memory(M), sort(0, @>=, [V | M], New), spend(shoot(S), E).
outcome(shoot(S), 1 - P, [-roll(_), +roll(R) | E]) :- site(S, _, R), clarity(S, P), spend(shoot(S), E).
outcome(send(N), 1, [-memory(_), +memory(Kept) | E]) :- first(N, _, Kept), spend(send(N), E).
outcome(orbit, 1, [-slot(T), +slot(U)]) :- slot(T), U is (T + 1) mod 10.
outcome(market(S), P, [+order(S, V)]) :- \+ order(S, _), member(V-P, [2-0.04, 4-0.03, 9-0.015]).
outcome(market(S), 0.04, [-order(S, V)]) :- order(S, V).
outcome(sky(S), 0.07, [+cloudy(S)]) :- \+ cloudy(S).
outcome(sky(S), 0.14, [-cloudy(S)]) :- cloudy(S).

event(orbit).
event(market(S)) :- site(S, _, _).
event(sky(S)) :- site(S, _, _).

cost(send(N), -Pay) :- first(N, Sent, _), sum_list(Sent, Pay).
reward(-1) :- battery(B), B < 2.

% Send what is held. Else shoot the best clear order, keeping power to send it. Else charge.
worthwhile(S, V) :-
    poss(shoot(S)), \+ cloudy(S), order(S, V), drain(shoot(S), E), battery(B), memory(M), length(M, N),
    ( V >= 4 -> B - E >= N + 2 ; B - E >= N + 7 ).
rule_action(A) :-
    (   aggregate_all(max(N), poss(send(N)), Most) -> A = send(Most)
    ;   aggregate_all(max(V, S), worthwhile(S, V), max(_, Best)) -> A = shoot(Best)
    ;   A = charge ).
