% A solar rover crosses a mapped patch of Mars, drills rocks and radios the results to an orbiter.
% Sand can trap its wheels, dust storms cut its charging, and a flat battery ends the mission.

:- op(700, xfx, becomes).
:- fluent position/1, battery/1, stuck/0, storm/0, drilled/1, stored/1, clock/1.

default(horizon, 30).

position(1-1).
battery(14).
stored([]).
clock(0).

terrain([ "..s.B",
          ".#s..",
          ".C.#.",
          "s...H" ]).

tile(X-Y, Char) :-
    terrain(Rows),
    nth1(Y, Rows, Row),
    string_chars(Row, Chars),
    nth1(X, Chars, Char).

rock('B', basalt, 6).
rock('C', clay, 10).
rock('H', haematite, 16).

heading(north, 0, -1).  heading(south, 0, 1).
heading(west, -1, 0).   heading(east, 1, 0).

ahead(Dir, X1-Y1) :-
    position(X-Y), heading(Dir, DX, DY),
    X1 is X + DX, Y1 is Y + DY, X1 >= 1, Y1 >= 1,
    tile(X1-Y1, T), T \== '#'.

orbiter_overhead :- clock(T), T mod 6 >= 4.

power(drive(_), 2).  power(drill, 3).  power(transmit, 2).  power(wriggle, 2).  power(bask, 0).

able(bask).
able(wriggle)    :- stuck.
able(drive(Dir)) :- \+ stuck, ahead(Dir, _).
able(drill)      :- position(P), tile(P, T), rock(T, Name, _), \+ drilled(Name),
                    stored(Data), length(Data, N), N < 2.
able(transmit)   :- orbiter_overhead, stored([_|_]).

poss(A) :- able(A), power(A, Need), battery(B), B >= Need.

result(drive(Dir), P, [position becomes To | More]) :-
    ahead(Dir, To),
    (   tile(To, s)
    ->  ( P = 0.7, More = [] ; P = 0.3, More = [+stuck] )
    ;   P = 1, More = []
    ).
result(wriggle, 0.5, [-stuck]).
result(wriggle, 0.5, []).
result(drill, 0.75, [+drilled(Name), stored becomes [Name|Data]]) :-
    position(P), tile(P, T), rock(T, Name, _), stored(Data).
result(drill, 0.25, []).
result(transmit, 1, [stored becomes []]).

expand(Name becomes Value, [-Old, +New]) :- !, functor(Old, Name, 1), New =.. [Name, Value].
expand(Effect, [Effect]).

effects(Changes, Effects) :- maplist(expand, Changes, Nested), flatten(Nested, Effects).

event(sun).
event(weather).

outcome(A, P, Effects) :-
    power(A, Need), result(A, P, Changes),
    battery(B), B1 is B - Need,
    effects([battery becomes B1 | Changes], Effects).
outcome(sun, 1, Effects) :-
    clock(T), T1 is T + 1, battery(B),
    ( storm -> Gain = -1 ; T mod 12 < 8 -> Gain = 2 ; Gain = 0 ),
    B1 is max(0, min(20, B + Gain)),
    effects([clock becomes T1, battery becomes B1], Effects).
outcome(weather, P, [E]) :- ( storm -> P = 0.35, E = -storm ; P = 0.06, E = +storm ).

cost(transmit, C) :- stored(Data), member(Name, Data), rock(_, Name, V), C is -V.

terminal :- battery(0).
terminal :- stored([]), forall(rock(_, Name, _), drilled(Name)).

reward(-20) :- battery(0).

metric(battery, B) :- battery(B).
