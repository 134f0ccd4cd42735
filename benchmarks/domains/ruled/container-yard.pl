% One crane serves a container bay of six piles, each at most four boxes high.
% A box is known by the time at which its truck is booked, but trucks come late.
% Each step the crane stores the box on the quay, moves a top box, or loads a truck.
% Loading earns a fee. Waiting trucks, a blocked quay and extra moves cost money.
:- fluent pile/2, quay/1, truck/1, clock/1.
default(steps, 40).
default(discount, 0.98).

% Piles are listed from the top down. No two boxes share a booking time.
pile(1, [9, 2, 21]).  pile(2, [5, 30]).  pile(3, [26, 12, 17]).
pile(4, [14, 7]).     pile(5, [34]).     pile(6, [19, 24]).
quay(11).  clock(0).

room(S) :- pile(S, Boxes), length(Boxes, N), N < 4.
in_bay(B) :- pile(_, Boxes), member(B, Boxes).
free_slot(T, T) :- \+ in_bay(T), !.
free_slot(T, B) :- U is T + 1, free_slot(U, B).

poss(idle).
poss(store(S)) :- quay(_), room(S).
poss(move(S, T)) :- pile(S, [_|_]), room(T), T \== S.
poss(load(S)) :- pile(S, [B|_]), truck(B).
poss(divert) :- quay(_).

outcome(store(S), 1, [-quay(B), -pile(S, P), +pile(S, [B|P])]) :- quay(B), pile(S, P).
outcome(move(S, T), 0.95, [-pile(S, [B|P]), +pile(S, P), -pile(T, Q), +pile(T, [B|Q])]) :- pile(S, [B|P]), pile(T, Q).
outcome(load(S), 1, [-truck(B), -pile(S, [B|P]), +pile(S, P)]) :- pile(S, [B|P]).
outcome(divert, 1, [-quay(_)]).
outcome(tick, 1, [-clock(T), +clock(U)]) :- clock(T), U is T + 1.
outcome(landing, 0.08, [+quay(B)]) :- clock(T), member(Stay, [4, 8, 12, 17, 23]), Due is T + Stay, free_slot(Due, B).
outcome(pickup(B), 0.45, [+truck(B)]).

event(tick).
event(landing) :- \+ quay(_).
event(pickup(B)) :- clock(T), in_bay(B), B =< T, \+ truck(B).

cost(move(_, _), 1).
cost(load(_), -6).
cost(divert, 7).
reward(-1.5) :- truck(_).
reward(-0.7) :- quay(_).

% Put a box on the tightest pile where it buries nothing earlier, else on the latest pile.
earliest(S, E) :- pile(S, P), min_list([99|P], E).
place(B, From, To) :-
    findall(K-S, (room(S), S \== From, earliest(S, E), (E > B -> K is E - B ; K is 200 - E)), Ks),
    sort(Ks, [_-To|_]).
% Load, then dig out the shallowest wanted box, then store, then tidy up.
advice(load(S)) :- pile(S, [B|_]), truck(B).
advice(move(S, T)) :- between(1, 3, Depth), pile(S, P), nth0(Depth, P, W), truck(W), P = [B|_], place(B, S, T).
advice(store(S)) :- quay(B), place(B, quay, S).
advice(divert) :- quay(_).
advice(move(S, T)) :-
    findall(E-X, (pile(X, [Top|_]), earliest(X, E), E < Top), Es), sort(Es, Sorted), member(_-S, Sorted),
    pile(S, [B|_]), place(B, S, T), earliest(T, First), First > B.
advice(idle).
rule_action(A) :- once(advice(A)).
