% A small roguelike: grab the gold and the potion, fight or dodge the monsters, take the stairs.
% The level is drawn as text and read into facts while the file loads.

:- fluent hero/2, monster/3, loot/2.
:- dynamic tile/2.

hero(1/1, stats(20, 0)).            % stats(HitPoints, Gold)
monster(rat, 5/1, 3).  monster(orc, 8/3, 8).  monster(bat, 2/5, 2).
loot(3/3, gold(10)).  loot(8/1, gold(25)).  loot(1/5, potion(8)).  loot(6/5, gold(15)).

default(horizon, 40).

level(["###########",
       "#.....#...#",
       "#.##..#.#.#",
       "#.........#",
       "#.#.##.##.#",
       "#........>#",
       "###########"]).

:- level(Rows),
   forall(( nth0(Y, Rows, Row), string_chars(Row, Cs), nth0(X, Cs, C) ), assertz(tile(X/Y, C))).

dir(north, 0, -1).  dir(south, 0, 1).  dir(east, 1, 0).  dir(west, -1, 0).
bite(rat, "1d2").  bite(orc, "1d6").  bite(bat, "1d3").

sides(Dice, N) :- split_string(Dice, "d", "", [_, S]), number_string(N, S).

next_to(X/Y, Dir, X1/Y1) :- dir(Dir, DX, DY), X1 is X + DX, Y1 is Y + DY.

enter(Pos) :- tile(Pos, #), throw(bump(wall)).
enter(Pos) :- monster(Name, Pos, _), throw(bump(monster(Name))).
enter(_).

try_move(From, Dir, Result) :-
    next_to(From, Dir, To),
    catch(( once(enter(To)), Result = moved(To) ), bump(What), Result = What).

pick_up(gold(N), stats(HP, G0), Stats) => G is G0 + N, Stats = stats(HP, G).
pick_up(potion(N), stats(HP0, G), Stats) => HP is min(20, HP0 + N), Stats = stats(HP, G).

nearer(X/Y, Order, A/B, C/D) :-
    D1 is abs(A - X) + abs(B - Y), D2 is abs(C - X) + abs(D - Y),
    compare(Order, D1-A-B, D2-C-D).

adjacent(Name) :- hero(Pos, _), next_to(Pos, _, There), monster(Name, There, _).

poss(wait).
poss(go(Dir)) :- hero(Pos, _), try_move(Pos, Dir, moved(_)).
poss(attack(Name)) :- hero(Pos, _), try_move(Pos, _, monster(Name)).

event(melee) :- once(adjacent(_)).
event(chase(Name)) :- monster(Name, _, _), \+ adjacent(Name).

outcome(go(Dir), 1, [-hero(Pos, S), +hero(To, S1), -loot(To, _)]) :-
    hero(Pos, S), next_to(Pos, Dir, To),
    ( loot(To, Item) -> pick_up(Item, S, S1) ; S1 = S ).
outcome(attack(Name), 0.2, [-monster(Name, Pos, HP)|Survivor]) :-
    monster(Name, Pos, HP), between(1, 4, Damage), Left is HP - Damage,
    ( Left > 0 -> Survivor = [+monster(Name, Pos, Left)] ; Survivor = [] ).
outcome(melee, P, [-hero(Pos, stats(HP, G)), +hero(Pos, stats(Left, G))]) :-
    bagof(Name, adjacent(Name), Foes), length(Foes, N), member(Foe, Foes),
    bite(Foe, Dice), sides(Dice, S), between(1, S, Damage), P is 0.6 / (N * S),
    hero(Pos, stats(HP, G)), Left is HP - Damage.
outcome(chase(Name), 0.5, [-monster(Name, Pos, HP), +monster(Name, Best, HP)]) :-
    monster(Name, Pos, HP), hero(Goal, _),
    findall(To, try_move(Pos, _, moved(To)), Options),
    predsort(nearer(Goal), Options, [Best|_]).

dead :- hero(_, stats(HP, _)), HP =< 0.
escaped :- hero(Pos, _), tile(Pos, >), \+ dead.
terminal :- dead ; escaped.

reward(-50) :- dead.
reward(R) :- escaped, hero(_, stats(_, Gold)), R is 20 + Gold.
reward(R) :- hero(_, stats(_, Gold)), R is Gold / 100.
