% A print shop for soak.py. Each job has a name that is never used again.

:- fluent waiting/2, printing/1, printed/1.

weight(1, 1). weight(2, 2). weight(3, 3).
clerk(ann).

poss(start(Job))  :- \+ printing(_), waiting(Job, _).
poss(finish(Job)) :- printing(Job).
poss(wait(Clerk)) :- clerk(Clerk).

outcome(start(Job), 1, [+printing(Job)]).
outcome(finish(Job), 0.8, [-printing(Job), -waiting(Job, Urgency), +printed(Job)]) :-
    waiting(Job, Urgency).

reward(Loss) :- waiting(_, Urgency), weight(Urgency, Weight), Loss is -Weight.

default(horizon, 6).
default(playouts, 50).
