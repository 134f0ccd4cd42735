% For gym:Taxi-v4. The dynamics stay those of the environment's table.

% An observation packs the taxi's row and column, the passenger's stand and the destination.
taxi(Row, Column)  :- state(S), Row is S // 100, Column is S // 20 mod 5.
passenger(Stand)   :- state(S), Stand is S // 4 mod 5.
destination(Stand) :- state(S), Stand is S mod 4.

aboard :- passenger(4).

stand(0, 'R').  stand(1, 'G').  stand(2, 'Y').  stand(3, 'B').

% The map has a frame, and a column for the walls between any two cells.
at_stand(Stand) :-
    taxi(Row, Column),
    MapRow is Row + 1,
    MapColumn is 2 * Column + 1,
    map(MapRow, MapColumn, Letter),
    stand(Stand, Letter).

heading(0, south).  heading(1, north).  heading(2, east).  heading(3, west).
pick_up(act(4)).
drop_off(act(5)).

open_road(act(A)) :-
    state(S),
    heading(A, _),
    once(( transition(S, A, _, Next, _, _), Next \== S )).

default(horizon, 20).
default(playouts, 2000).
