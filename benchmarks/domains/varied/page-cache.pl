% Eviction and prefetch for a four-frame page cache under a Markov access pattern.
% A miss stalls the reader, and a dirty page has to be written back before its frame is reused.

:- use_module(library(assoc)).
:- use_module(library(error)).

:- fluent frames/1, request/2.

frames([0-page(clean, 0), 1-page(clean, 1), 2-page(dirty, 2), 3-page(clean, 3)]).
request(read, 4).

default(horizon, 40).

npages(16).

page_table(T) :- frames(Pairs), list_to_assoc(Pairs, T).

resident(Page) :- page_table(T), get_assoc(Page, T, _).

older(page(State, Age0), page(State, Age)) :- Age is min(Age0 + 1, 7).

touch(Op, Page, T0, T) :-
    must_be(oneof([read, write]), Op),
    must_be(nonneg, Page),
    map_assoc(older, T0, T1),
    (   Op == write                         ->  State = dirty
    ;   get_assoc(Page, T1, page(Old, _))   ->  State = Old
    ;   State = clean
    ),
    put_assoc(Page, T1, page(State, 0), T).

apply_op(bypass, T, T).
apply_op(hit, T0, T) :- request(Op, Page), touch(Op, Page, T0, T).
apply_op(evict(Victim), T0, T) :- del_assoc(Victim, T0, _, T1), apply_op(hit, T1, T).
apply_op(prefetch(Victim), T0, T) :-
    apply_op(hit, T0, T1), del_assoc(Victim, T1, _, T2),
    following(Next), put_assoc(Next, T2, page(clean, 0), T).

following(Next) :- request(_, Page), npages(N), Next is (Page + 1) rem N.
hit :- request(_, Page), resident(Page).

poss(hit) :- hit.
poss(bypass) :- \+ hit.
poss(evict(V)) :- \+ hit, page_table(T), gen_assoc(V, T, _).
poss(prefetch(V)) :-
    hit, following(Next), \+ resident(Next),
    page_table(T), assoc_to_keys(T, Pages), member(V, Pages), \+ request(_, V).

next_page(0.5, Next) :- following(Next).
next_page(0.2, Next) :- request(_, Page), Next is Page /\ \3.
next_page(0.1, Next) :- request(_, Page), Next is Page xor 8.
next_page(0.1, Hot) :- member(Hot, [0, 5]).

event(access).

outcome(access, P, [-request(_, _), +request(Op, Page)]) :-
    next_page(P1, Page), member(Op-P2, [read-0.75, write-0.25]), P is P1 * P2.
outcome(Op, 1, [-frames(_), +frames(Pairs)]) :-
    page_table(T0), apply_op(Op, T0, T), assoc_to_list(T, Pairs).

cost(bypass, 9).
cost(evict(_), 10).
cost(prefetch(_), 2).
cost(Op, 6) :- compound(Op), arg(1, Op, V), page_table(T), get_assoc(V, T, page(dirty, _)).
