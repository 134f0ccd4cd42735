% One bay of a container yard, with five stacks up to four high. Boxes land on the quay, lorries
% call for them in an uncertain order, and the crane can lift only the top box of a stack.

:- fluent stack/2, quay/1, called/2, serial/1.

% The head of each list is on top. A box is box(Number, Class).
stack(a, [box(1, slow), box(2, express), box(3, normal)]).
stack(b, [box(4, normal), box(5, normal)]).
stack(c, [box(6, slow), box(7, slow), box(8, express)]).
stack(d, [box(9, express)]).
stack(e, []).
called(box(3, normal), 0).
serial(10).

class(express, _{share: 0.25, call: 0.15, fine: 0.6}).
class(normal,  _{share: 0.45, call: 0.05, fine: 0.3}).
class(slow,    _{share: 0.30, call: 0.02, fine: 0.1}).

property(Class, Key, Value) :- class(Class, Dict), get_dict(Key, Dict, Value).

has_room(S) :- stack(S, Boxes), length(Boxes, N), N < 4.
position(S, I) :- nth0(I, [a, b, c, d, e], S).

poss(idle).
poss(store(S)) :- quay(_), has_room(S).
poss(load(S)) :- stack(S, [Box|_]), called(Box, _).
poss(move(From, To)) :- stack(From, [_|_]), dif(From, To), has_room(To).

outcome(store(S), 1, [-quay(Box), -stack(S, Bs), +stack(S, [Box|Bs])]) :-
    quay(Box),
    stack(S, Bs).
outcome(load(S), 0.95, [-stack(S, _), +stack(S, Rest), -called(Box, _)]) :-
    stack(S, [Box|Rest]).
outcome(move(From, To), 0.95,
        [-stack(From, _), -stack(To, _), +stack(From, Rest), +stack(To, [Box|Bs])]) :-
    stack(From, [Box|Rest]),
    stack(To, Bs).
outcome(landing, P, [+quay(box(N, Class)), -serial(N), +serial(N1)]) :-
    serial(N),
    plus(N, 1, N1),
    property(Class, share, Share),
    P is 0.35 * Share.
outcome(lorry(Box), P, [+called(Box, 0)]) :-
    Box = box(_, Class),
    property(Class, call, P).
outcome(waiting(Box), 1, [-called(Box, T), +called(Box, T1)]) :-
    called(Box, T),
    T1 is T + 1.

event(landing) :- \+ quay(_).
event(lorry(Box)) :- stack(_, Boxes), member(Box, Boxes), \+ called(Box, _).
event(waiting(Box)) :- called(Box, _).

cost(load(_), -5).
cost(move(From, To), C) :- position(From, I), position(To, J), C is 0.5 + 0.1 * abs(I - J).

reward(-1) :- quay(_).
reward(R) :- called(box(_, Class), T), property(Class, fine, F), R is -F * min(T, 6).

metric(buried, N) :-
    aggregate_all(count, (called(B, _), stack(_, [_|Under]), memberchk(B, Under)), N).

default(horizon, 35).
