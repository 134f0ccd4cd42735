% Managing a five-a-side squad through a season: pick a formation and a player to rest for each
% match. The fittest players start, playing tires them, and the league awards three points a win.

:- fluent fitness/2, week/1, result/1.

week(1).
result(none).
fitness(1, 90).  fitness(2, 85).  fitness(3, 95).  fitness(4, 80).
fitness(5, 100). fitness(6, 75).  fitness(7, 90).  fitness(8, 85).

default(horizon, 22).

player(1, player{attack: 2, defence: 9}).  player(2, player{attack: 3, defence: 8}).
player(3, player{attack: 5, defence: 6}).  player(4, player{attack: 7, defence: 5}).
player(5, player{attack: 9, defence: 2}).  player(6, player{attack: 8, defence: 3}).
player(7, player{attack: 4, defence: 4}).  player(8, player{attack: 6, defence: 6}).

formation(diamond, _{attack: 1.0, defence: 1.0}).
formation(wall, _{attack: 0.7, defence: 1.35}).
formation(press, _{attack: 1.35, defence: 0.75}).

opponent(Rating) :-
    week(W), Ratings = ratings(18, 24, 15, 28, 21, 19, 26),
    functor(Ratings, _, N), I is W mod N + 1, arg(I, Ratings, Rating).

starters(Rested, Ids) :-
    findall(Id,
            limit(5, order_by([desc(F), asc(Id)], (fitness(Id, F), dif(Id, Rested)))),
            Ids).

contribution(Skill, Id, Value) :-
    player(Id, P), fitness(Id, F),
    Value is P.get(Skill) * F / 100.

strength(Ids, Skill, Total) :-
    maplist(contribution(Skill), Ids, Values),
    foldl([V, S0, S]>>(S is S0 + V), Values, 0, Total).

odds(Shape, Ids, [win-Win, draw-0.25, loss-Loss]) :-
    formation(Shape, Bonus), opponent(Rating),
    strength(Ids, attack, A), strength(Ids, defence, D),
    Edge is tanh((A * Bonus.attack + D * Bonus.defence) / (2 * Rating) - 1),
    Win is 0.375 * (1 + Edge),
    Loss is 0.375 * (1 - Edge).

after_match(Ids, Id-F0, [-fitness(Id, F0), +fitness(Id, F)]) :-
    (   memberchk(Id, Ids)
    ->  F is max(20, F0 - 9)
    ;   F is min(100, F0 + 14)
    ).

poss(lineup(Shape, Rested)) :- formation(Shape, _), player(Rested, _).

event(calendar).
event(knock(Id)) :- fitness(Id, F), F > 40.

outcome(lineup(Shape, Rested), P, [-result(_), +result(Result)|Effects]) :-
    starters(Rested, Ids),
    odds(Shape, Ids, Odds),
    findall(Id-F, fitness(Id, F), Squad),
    maplist(after_match(Ids), Squad, Nested),
    append(Nested, Effects),
    member(Result-P, Odds).
outcome(calendar, 1, [-week(W), +week(Next)]) :- week(W), succ(W, Next).
outcome(knock(Id), 0.03, [-fitness(Id, F), +fitness(Id, Hurt)]) :- fitness(Id, F), Hurt is F div 2.

points(win, Points) => Points = 3.
points(draw, Points) => Points = 1.
points(_, Points) => Points = 0.

reward(Points) :- result(Result), points(Result, Points).

terminal :- week(W), W > 22.
