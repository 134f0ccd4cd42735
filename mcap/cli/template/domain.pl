% A robot keeps the plants of a greenhouse watered. Change it into your own domain.

% Fluents are the facts that change.
:- fluent at/1, dry/1.

% Static facts: plant(Name, Chance of drying out in a step).
plant(basil, 0.15).
plant(fern, 0.10).
plant(cactus, 0.02).

% The initial state.
at(cactus).
dry(basil).  dry(fern).

% What can be done now.
poss(go(To)) :- plant(To, _), \+ at(To).
poss(water)  :- at(Plant), dry(Plant).
poss(wait).

% What it does. With the probability that is left over, nothing happens.
outcome(go(To), 0.9, [-at(From), +at(To)]) :- at(From).
outcome(water,  1,   [-dry(Plant)])        :- at(Plant).

% What happens by itself after each action.
event(dry_out(Plant)) :- plant(Plant, _).
outcome(dry_out(Plant), Chance, [+dry(Plant)]) :- plant(Plant, Chance).

% Every solution counts: -1 for each dry plant.
reward(-1) :- dry(_).
cost(go(_), 0.1).

metric(dry_plants, N) :- aggregate_all(count, dry(_), N).

default(horizon, 15).
default(steps, 20).
