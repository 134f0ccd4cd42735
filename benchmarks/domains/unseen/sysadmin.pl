% Servers fail at random, more often when hot or unpatched, and a service earns only
% while it and all it depends on run somewhere. The admin fixes one box per step.

:- fluent status/2, patched/1.

default(horizon, 20).

host(alpha,   [rack(1), runs([db, dns])]).
host(bravo,   [rack(1), runs([web]), age(5)]).
host(charlie, [rack(1), runs([cache, mail])]).
host(delta,   [rack(2), runs([web, api]), age(3)]).
host(echo,    [rack(2), runs([db]), age(6)]).
host(foxtrot, [rack(2), runs([api, dns])]).

needs(web, api).
needs(web, cache).
needs(api, db).
needs(db, dns).
needs(mail, dns).

earns(web, 5).
earns(api, 2).
earns(mail, 1).

status(alpha, up).
status(bravo, hot).
status(charlie, up).
status(delta, up).
status(echo, down).
status(foxtrot, up).
patched(alpha).

property(Host, Prop) :- host(Host, Props), memberchk(Prop, Props).

age(Host, Years) :- ( property(Host, age(Y)) -> Years = Y ; Years = 1 ).

alive(Host) :- status(Host, S), S \= down.

hosted(Service) :- alive(Host), property(Host, runs(Ss)), memberchk(Service, Ss), !.

working(Service) :-
    hosted(Service),
    forall(needs(Service, Dep), working(Dep)).

hot_neighbour(Host, Other) :-
    property(Host, rack(R)),
    status(Other, hot),
    Other \== Host,
    property(Other, rack(R)).

set(Host, S, [-status(Host, _), +status(Host, S)]).

poss(noop).
poss(reboot(H)) :- status(H, S), memberchk(S, [hot, down]).
poss(patch(H)) :- status(H, up), \+ patched(H).

event(wear(H)) :- alive(H).

outcome(reboot(H), 0.9, E) :- set(H, up, E).
outcome(patch(H), 0.8, [+patched(H)]).
outcome(patch(H), 0.1, E) :- set(H, down, E).
outcome(wear(H), P, E) :-
    status(H, up),
    findall(O, hot_neighbour(H, O), Os), length(Os, N),
    age(H, Years),
    P is 0.02 * Years + 0.1 * N,
    set(H, hot, E).
outcome(wear(H), P, E) :-
    ( status(H, hot) -> Base = 0.3 ; Base = 0.04 ),
    ( patched(H) -> P is Base / 4 ; P = Base ),
    set(H, down, E).

cost(reboot(_), 0.75).
cost(patch(_), 0.5).

reward(R) :- earns(Service, R), working(Service).

metric(hosts_up, N) :- aggregate_all(count, alive(_), N).
