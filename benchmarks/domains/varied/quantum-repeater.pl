% A chain of quantum repeaters. Neighbours generate entangled links at random, links decay as they
% age, and swapping joins two links into a longer one. Deliver end-to-end pairs of high fidelity.

:- use_module(library(lists)).
:- fluent link/3, delivered/1.

nodes(7).
cutoff(9).
p_swap(0.85).

:- dynamic p_generate/2.
:- forall(nth1(I, [12, 20, 8, 25, 15, 10], Km),
          ( P is 0.9 * 10 ** (-0.02 * Km), assertz(p_generate(I, P)) )).

% link(Left, Right, Age)
link(1, 2, 0).
link(2, 3, 1).
link(5, 6, 0).

fidelity(Age, F) :- F is 0.25 + 0.75 * exp(-Age / 20).

poss(idle).
poss(swap(Nodes)) :-
    setof(N, can_swap(N), Ready),
    sublist(Nodes, Ready), Nodes \= [],
    \+ ( member(A, Nodes), member(B, Nodes), link(A, B, _) ).
poss(discard(L, R)) :- link(L, R, Age), Age >= 3.

can_swap(N) :- link(_, N, _), link(N, _, _).

sublist([], []).
sublist([X | Xs], [X | Ys]) :- sublist(Xs, Ys).
sublist(Xs, [_ | Ys]) :- sublist(Xs, Ys).

swaps([], 1, []).
swaps([N | Ns], P, [-link(L, N, A), -link(N, R, B) | Effects]) :-
    link(L, N, A), link(N, R, B), p_swap(Q),
    swaps(Ns, P0, Rest),
    (   P is P0 * Q, Age is max(A, B), Effects = [+link(L, R, Age) | Rest]
    ;   P is P0 * (1 - Q), Effects = Rest
    ).

event(generate(I)) :- p_generate(I, _), J is I + 1, \+ link(I, _, _), \+ link(_, J, _).
event(tick(L, R)) :- link(L, R, _).
event(consume) :- delivered(_).

outcome(swap(Nodes), P, Effects) :- swaps(Nodes, P, Effects).
outcome(discard(L, R), 1, [-link(L, R, _)]).
outcome(generate(I), P, [+link(I, J, 0)]) :- p_generate(I, P), J is I + 1.
outcome(consume, 1, [-delivered(_)]).
outcome(tick(L, R), 1, [-link(L, R, Age) | New]) :-
    link(L, R, Age),
    (   L =:= 1, nodes(R) -> New = [+delivered(Age)]
    ;   cutoff(Max), Age >= Max -> New = []
    ;   Older is Age + 1, New = [+link(L, R, Older)]
    ).

reward(R) :- delivered(Age), fidelity(Age, F), R is 100 * F.
cost(swap(Nodes), C) :- length(Nodes, K), C is 0.1 * K.

default(horizon, 40).
default(discount, 0.98).
