:- module(mcap_state,
          [ prepare_state/1, install_fluent/2, is_fluent/2, intern_facts/4,
            known_fact/3, forget_facts/1, sync/2, record_reads/3
          ]).

/** <module> The current state, and what a goal reads of it

A fluent such as at/2 is one clause that calls holds/2.  Behind it stand
three tables in the domain's module:

  - 'now at'(A, B): the facts of the current state;
  - 'known at'(A, B, Id): every fact that has a bit in Python's bitsets;
  - 'read at'(A, B, Id): every pattern that a recorded goal has called.
*/

:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(mcap_read).
:- use_module(mcap_write).

:- dynamic read_row/1, already_read/1.

%!  prepare_state(+Module) is det.

prepare_state(M) :-
    dynamic([M:'$fluent'/5, M:'$fact'/2, M:'$pattern'/2, M:'$patterns'/1]),
    assertz(M:'$patterns'(0)).

%!  install_fluent(+Module, +Indicator) is det.

install_fluent(M, Name/Arity) :-
    functor(Fact, Name, Arity),
    Fact =.. [_|Arguments],
    append(Arguments, [Id], WithId),
    table_head(M, 'now ', Name, Arguments, Now),
    table_head(M, 'known ', Name, WithId, Known),
    table_head(M, 'read ', Name, WithId, Read),
    assertz(M:'$fluent'(Fact, Now, Id, Known, Read)),
    dynamic(M:Name/Arity),
    retractall(M:Fact),
    assertz(M:(Fact :- mcap_state:holds(M, Fact))),
    compile_predicates([M:Name/Arity]).

table_head(M, Prefix, Name, Arguments, Head) :-
    atom_concat(Prefix, Name, Table),
    Head =.. [Table|Arguments],
    length(Arguments, Arity),
    dynamic(M:Table/Arity).

%!  is_fluent(+Module, @Fact) is semidet.

is_fluent(M, Fact) :-
    callable(Fact),
    \+ \+ M:'$fluent'(Fact, _, _, _, _).

%   Facts come in the standard order of terms, however the state was reached.

:- public holds/2.

holds(M, Fact) :-
    copy_term_nat(Fact, Pattern),
    (   nb_current(mcap_recording, true) -> note_read(M, Pattern) ; true ),
    M:'$fluent'(Pattern, Now, _, _, _),
    !,
    (   ground(Pattern)
    ->  once(M:Now)
    ;   findall(Pattern, M:Now, Facts),
        sort(Facts, Sorted),
        member(Fact, Sorted)
    ).

%!  record_reads(+Module, :Goal, -Rows) is semidet.
%
%   Run Goal once.  Rows has [read, Id] for each pattern that it called,
%   in order; a new pattern is [new, Id | MatchingFactIds], and a ground
%   one [fact, Fact].

:- meta_predicate record_reads(+, 0, -).

record_reads(_, Goal, Rows) :-
    retractall(read_row(_)),
    retractall(already_read(_)),
    b_setval(mcap_recording, true),
    once(Goal),
    b_setval(mcap_recording, false),
    findall(Row, read_row(Row), Rows).

note_read(_, Fact) :-
    ground(Fact),
    !,
    variant_sha1(Fact, Hash),
    (   already_read(Hash)
    ->  true
    ;   assertz(already_read(Hash)),
        assertz(read_row([fact, q(Fact)]))
    ).
note_read(M, Pattern) :-
    variant_sha1(Pattern, Hash),
    (   M:'$pattern'(Hash, Id)
    ->  (   already_read(Id)
        ->  true
        ;   assertz(already_read(Id)),
            assertz(read_row([read, Id]))
        )
    ;   add_pattern(M, Hash, Pattern)
    ).

add_pattern(M, Hash, Pattern) :-
    check_depth(Pattern),
    retract(M:'$patterns'(Id)),
    Next is Id + 1,
    assertz(M:'$patterns'(Next)),
    assertz(M:'$pattern'(Hash, Id)),
    forall(M:'$fluent'(Pattern, _, Id, _, Read), assertz(M:Read)),
    findall(Fact, (M:'$fluent'(Pattern, _, Fact, Known, _), M:Known), Facts),
    assertz(already_read(Id)),
    assertz(read_row([new, Id|Facts])),
    !.

%!  intern_facts(+Module, +FirstId, +Texts, -Rows) is det.
%
%   Number new facts.  Rows has, for each, the patterns that it matches.

intern_facts(M, First, Texts, Rows) :-
    foldl(intern_fact(M), Texts, Rows, First, _).

intern_fact(M, Text, Patterns, Id, Next) :-
    Next is Id + 1,
    text_term(M, Text, Fact),
    once(M:'$fluent'(Fact, Now, Id, Known, _)),
    assertz(M:Known),
    assertz(M:'$fact'(Id, Now)),
    findall(Pattern, (M:'$fluent'(Fact, _, Pattern, _, Read), M:Read), Patterns).

%!  known_fact(+Module, +Id, ?Fact) is semidet.

known_fact(M, Id, Fact) :-
    M:'$fluent'(Fact, _, Id, Known, _),
    M:Known,
    !.

%!  forget_facts(+Module) is det.
%
%   Empty the state, and forget all numbered facts and patterns.

forget_facts(M) :-
    forall(( M:'$fluent'(_, Now, _, Known, Read),
             member(Table, [Now, Known, Read])
           ),
           retractall(M:Table)),
    retractall(M:'$fact'(_, _)),
    retractall(M:'$pattern'(_, _)),
    retractall(M:'$patterns'(_)),
    assertz(M:'$patterns'(0)).

%!  sync(+Module, +Difference) is det.
%
%   Difference is d(Deleted, Added), two lists of fact numbers.

sync(M, d(Deleted, Added)) :-
    forall(member(Id, Deleted), (M:'$fact'(Id, Now), retractall(M:Now))),
    forall(member(Id, Added), (M:'$fact'(Id, Now), assertz(M:Now))),
    % A table would hide the reads behind it, and go stale.
    forall(M:'$stateful_table'(Head), abolish_table_subgoals(M:Head)).
