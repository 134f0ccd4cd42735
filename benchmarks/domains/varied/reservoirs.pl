% Five dams on a branching river. Each week the operator moves one gate by a notch. Released water
% earns money and flows to the next dam; rain follows a Markov chain, and a full lake floods.

:- fluent volume/2, gate/2, weather/1.

% dam(Name, Capacity, Catchment, PricePerUnit)
dam(tarn,    60, 2, 0.30).
dam(moor,    80, 3, 0.25).
dam(gorge,  120, 1, 0.50).
dam(beck,    50, 2, 0.20).
dam(estuary, 200, 1, 0.10).

feeds(tarn, gorge).  feeds(moor, gorge).  feeds(gorge, estuary).  feeds(beck, estuary).

volume(tarn, 30).  volume(moor, 55).  volume(gorge, 70).  volume(beck, 20).  volume(estuary, 90).
gate(tarn, 1).  gate(moor, 1).  gate(gorge, 2).  gate(beck, 1).  gate(estuary, 3).
weather(showers).

transition(dry,     [dry-0.7, showers-0.25, storm-0.05]).
transition(showers, [dry-0.3, showers-0.5,  storm-0.2]).
transition(storm,   [dry-0.1, showers-0.5,  storm-0.4]).

rainfall(dry,     [0-0.8, 1-0.2]).
rainfall(showers, [1-0.3, 2-0.5, 3-0.2]).
rainfall(storm,   [4-0.5, 6-0.3, 9-0.2]).

release(D, R) :- gate(D, G), volume(D, V), R is min(V, 4 * G).
spill(D, S) :- dam(D, Cap, _, _), volume(D, V), release(D, R), S is max(0, V - R - Cap).
outflow(D, Q) :- release(D, R), spill(D, S), Q is R + S.
inflow(D, Q) :- aggregate_all(sum(X), (feeds(U, D), outflow(U, X)), Q).

poss(hold).
poss(raise(D)) :- gate(D, G), G < 5.
poss(lower(D)) :- gate(D, G), G > 0.

event(weather).
event(balance(D)) :- dam(D, _, _, _).

outcome(raise(D), 1.0, [-gate(D, G), +gate(D, G1)]) :- gate(D, G), succ(G, G1).
outcome(lower(D), 1.0, [-gate(D, G), +gate(D, G1)]) :- gate(D, G), succ(G1, G).
outcome(weather, P, [-weather(W), +weather(W1)]) :-
    weather(W), transition(W, Row), member(W1-P, Row).
outcome(balance(D), P, [-volume(D, V), +volume(D, V1)]) :-
    dam(D, _, Area, _), volume(D, V),
    weather(W), rainfall(W, Dist), member(Rain-P, Dist),
    inflow(D, In), outflow(D, Out),
    V1 is V + Area * Rain + In - Out.

cost(A, 0.2) :- A \== hold.

reward(R) :- dam(D, Cap, _, Price), release(D, Q), volume(D, V), R is Price * Q * sqrt(V / Cap).
reward(R) :- spill(_, S), S > 0, R is -0.5 * S ** 1.5.
reward(-3) :- dam(D, Cap, _, _), volume(D, V), V < Cap / 10.

metric(stored, Total) :- aggregate_all(sum(V), volume(_, V), Total).

default(horizon, 26).
