%% Defending a simulated office network: patch, reimage or cut links.
%% The derived relations are Datalog, so they are tabled.
:- fluent owned/1, patched/1, blocked/2.

host(web, 3, 0.35).    host(mail, 2, 0.30).  host(vpn, 1, 0.15).
host(app, 4, 0.25).    host(desk, 1, 0.40).  host(files, 3, 0.20).
host(db, 8, 0.15).

wire(outside, web).  wire(outside, mail). wire(outside, vpn).
wire(web, app).      wire(mail, desk).    wire(vpn, desk).
wire(desk, files).   wire(desk, app).     wire(app, db).
wire(files, db).

owned(outside).
owned(mail).

link(A, B) :- wire(A, B), \+ blocked(A, B).
link(A, B) :- wire(B, A), \+ blocked(B, A).

:- table reach/2.
reach(A, B) :- link(A, B).
reach(A, C) :- reach(A, B), link(B, C).

:- table hops(_, min).
hops(H, 0) :- owned(H).
hops(H, N) :- hops(G, M), link(G, H), N is M + 1.

serving(H) :- host(H, _, _), \+ owned(H), reach(outside, H).

weakness(H, P), patched(H) => host(H, _, Q), P is Q / 5.
weakness(H, P)             => host(H, _, P).

poss(monitor).
poss(patch(H))      :- host(H, _, _), \+ patched(H), \+ owned(H).
poss(reimage(H))    :- dif(H, outside), owned(H).
poss(block(A, B))   :- wire(A, B), \+ blocked(A, B), hops(A, N), N =< 1.
poss(unblock(A, B)) :- blocked(A, B).

event(breach(H)) :- distinct(H, (owned(G), link(G, H), \+ owned(H))).
event(advisory(H)) :- patched(H).

outcome(patch(H),      0.9,  [+patched(H)]).
outcome(reimage(H),    0.85, [-owned(H), -patched(H)]).
outcome(block(A, B),   1,    [+blocked(A, B)]).
outcome(unblock(A, B), 1,    [-blocked(A, B)]).
outcome(advisory(H),   0.03, [-patched(H)]).
outcome(breach(H), 1 - (1 - P) ** K, [+owned(H)]) :-
    weakness(H, P),
    aggregate(count, G^(link(G, H), owned(G)), K).

cost(patch(_), 1).
cost(reimage(H), V) :- host(H, V, _).

reward(V)      :- serving(H), host(H, V, _).
reward(-100)   :- owned(db).
reward(R)      :- hops(db, N), N > 0, R is -3 / N.
terminal       :- owned(db).
metric(up, N)  :- aggregate_all(count, serving(_), N).
default(horizon, 15).
