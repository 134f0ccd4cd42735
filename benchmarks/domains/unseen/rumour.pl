% A false rumour travels along friendships in a small office. Each day we may
% brief someone who has not heard it, or try to talk a believer out of it.

:- fluent believes/1, sceptic/1, briefings_left/1.

believes(dev).
believes(ivy).
briefings_left(4).

friends(ann, [bob, cat, dev]).
friends(bob, [cat, eli]).
friends(cat, [fay]).
friends(dev, [eli, gus]).
friends(eli, [fay, hal]).
friends(fay, [jon]).
friends(gus, [hal, ivy]).
friends(hal, [jon]).
friends(ivy, [jon]).
friends(jon, []).

gossip(bob).
gossip(gus).

person(P) :- friends(P, _).

knows(A, B) :- friends(A, Fs), member(B, Fs).
knows(A, B) :- friends(B, Fs), member(A, Fs).

unaware(P) :- person(P), \+ believes(P), \+ sceptic(P).

tells(P, 0.4) :- gossip(P), !.
tells(_, 0.15).

% chance that none of these people passes it on
all_silent([], 1.0).
all_silent([P|Ps], Q) :-
    all_silent(Ps, Q0),
    tells(P, T),
    Q is Q0 * (1 - T).

poss(brief(P)) :- briefings_left(N), N > 0, unaware(P).
poss(debunk(P)) :- believes(P).
poss(keep_quiet).

event(hears(P)) :- believes(Q), knows(Q, P), unaware(P).
event(forgets(P)) :- sceptic(P).

outcome(brief(P), 1, [+sceptic(P), -briefings_left(N), +briefings_left(M)]) :-
    briefings_left(N),
    succ(M, N).
outcome(debunk(P), Pr, [-believes(P), +sceptic(P)]) :-
    (   knows(P, Q), sceptic(Q) -> Pr = 0.6 ; Pr = 0.3 ).
outcome(hears(P), Pr, [+believes(P)]) :-
    setof(Q, (knows(P, Q), believes(Q)), Sources),
    all_silent(Sources, Silent),
    Pr is 1 - Silent.
outcome(forgets(P), 0.04, [-sceptic(P)]).

cost(brief(_), 0.5).
cost(debunk(_), 1).

reward(-1) :- believes(_).

terminal :- \+ believes(_).

metric(believers, N) :- findall(P, believes(P), Ps), length(Ps, N).

default(horizon, 20).
