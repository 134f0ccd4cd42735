% ---------------------------------------------------------------
% EO-3 imaging and downlink schedule. One step = 5 min.
% Units: charge [%], data [Gbit], roll [deg].
% ---------------------------------------------------------------
:- fluent t/1, soc/1, roll/1, stored/1, delivered/1, fresh/1.
:- op(700, xfx, during).
:- op(650, xfx, to).

orbit_period(18).
memory_gbit(10).

target(lisbon,  [window(1 to 4),   roll(-15), size(3), value(8),  cloud(0.2)]).
target(oslo,    [window(3 to 6),   roll(15),  size(4), value(12), cloud(0.6)]).
target(nairobi, [window(5 to 8),   roll(0),   size(2), value(5),  cloud(0.3)]).
target(perth,   [window(8 to 11),  roll(30),  size(5), value(15), cloud(0.1)]).
target(quito,   [window(9 to 11),  roll(-30), size(3)]).
station(svalbard, 6 to 7).
station(troll, 14 to 16).

t(0). soc(80). roll(0).

T during A to B :- orbit_period(P), Phase is T mod P, between(A, B, Phase).

prop(Tgt, Opt) :- target(Tgt, Opts), option(Opt, Opts).
value(Tgt, V)  :- target(Tgt, Opts), option(value(V), Opts, 6).
cloud(Tgt, C)  :- target(Tgt, Opts), option(cloud(C), Opts, 0.4).

sunlit :- t(T), T during 0 to 11.
used(U) :- ( bagof(S, X^(stored(X), prop(X, size(S))), Ss) -> sum_list(Ss, U) ; U = 0 ).

draw(coast, 1).
draw(slew(R), W) :- roll(R0), W is 1 + abs(R - R0) // 15.
draw(image(_), 9).
draw(downlink(_), 12).

command(coast).
command(slew(R)) :- between(-2, 2, K), R is 15 * K, roll(R0), R =\= R0, abs(R - R0) =< 30.
command(image(X)) :-
    prop(X, window(W)), t(T), T during W,
    \+ stored(X), \+ delivered(X),
    roll(R), prop(X, roll(R)),
    prop(X, size(S)), used(U), memory_gbit(M), U + S =< M.
command(downlink(G)) :- station(G, W), t(T), T during W, once(stored(_)).

poss(A) :- command(A), ( A == coast -> true ; draw(A, W), soc(C), C - W >= 20 ).

payload(coast, 1, []).
payload(slew(R), 1, [-roll(_), +roll(R)]).
payload(image(X), 1 - C, [+stored(X)]) :- cloud(X, C).
payload(image(X), C, []) :- cloud(X, C).
payload(downlink(_), 0.95, [-stored(X), +delivered(X), +fresh(X)]) :-
    findall(V-Y, (stored(Y), value(Y, V)), Pairs), max_member(_-X, Pairs).
payload(downlink(_), 0.05, []).

bus(A, [-t(T), +t(T1), -soc(C), +soc(C1), -fresh(_)]) :-
    t(T), plus(T, 1, T1), soc(C), draw(A, W),
    ( sunlit -> In = 4 ; In = 0 ),
    C1 is max(0, min(100, C + In - W)).

outcome(A, P, Effects) :- bus(A, Bus), payload(A, P, Pl), append(Bus, Pl, Effects).

reward(V) :- fresh(X), value(X, V).
terminal :- forall(target(X, _), delivered(X)).
metric(soc, C) :- soc(C).
metric(memory, U) :- used(U).
default(horizon, 36).
default(discount, 0.99).
