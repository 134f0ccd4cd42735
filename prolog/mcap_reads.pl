:- module(mcap_reads,
          [ prepare_reads/1, intern_facts/4, known_fact/3, forget_facts/1, sync/2,
            record_reads/3
          ]).

/** <module> What a pure goal reads of the state

While the memo learns, a fluent such as at/2 is answered by holds/2.  Behind
that stand three tables in the domain's module:

  - 'mcap now at'(A, B): the facts of the memo's current state;
  - 'mcap known at'(A, B, Id): every fact that has a bit in Python's bitsets;
  - 'mcap read at'(A, B, Id): every pattern that a recorded goal has called.
*/

:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(mcap_analysis).
:- use_module(mcap_read).
:- use_module(mcap_state).
:- use_module(mcap_write).

:- dynamic read_row/1, already_read/1.

%!  prepare_reads(+Module) is det.

prepare_reads(M) :-
    dynamic([M:'mcap fluent'/5, M:'mcap fact'/2, M:'mcap pattern'/2, M:'mcap patterns'/1]),
    assertz(M:'mcap patterns'(0)),
    forall(fluent(M, Fact), add_tables(M, Fact)).

add_tables(M, Fact) :-
    Fact =.. [Name|Arguments],
    append(Arguments, [Id], WithId),
    table_head(M, 'mcap now ', Name, Arguments, Now),
    table_head(M, 'mcap known ', Name, WithId, Known),
    table_head(M, 'mcap read ', Name, WithId, Read),
    assertz(M:'mcap fluent'(Fact, Now, Id, Known, Read)).

table_head(M, Prefix, Name, Arguments, Head) :-
    atom_concat(Prefix, Name, Table),
    Head =.. [Table|Arguments],
    length(Arguments, Arity),
    dynamic(M:Table/Arity).

%   Facts come in the standard order of terms, however the state was reached.

:- public holds/2.

holds(M, Fact) :-
    copy_term_nat(Fact, Pattern),
    note_read(M, Pattern),
    M:'mcap fluent'(Pattern, Now, _, _, _),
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

record_reads(M, Goal, Rows) :-
    retractall(read_row(_)),
    retractall(already_read(_)),
    divert_fluents(M, mcap_reads:holds(M)),
    once(Goal),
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
    (   M:'mcap pattern'(Hash, Id)
    ->  (   already_read(Id)
        ->  true
        ;   assertz(already_read(Id)),
            assertz(read_row([read, Id]))
        )
    ;   add_pattern(M, Hash, Pattern)
    ).

add_pattern(M, Hash, Pattern) :-
    check_depth(Pattern),
    retract(M:'mcap patterns'(Id)),
    Next is Id + 1,
    assertz(M:'mcap patterns'(Next)),
    assertz(M:'mcap pattern'(Hash, Id)),
    forall(M:'mcap fluent'(Pattern, _, Id, _, Read), assertz(M:Read)),
    findall(Fact, (M:'mcap fluent'(Pattern, _, Fact, Known, _), M:Known), Facts),
    assertz(already_read(Id)),
    assertz(read_row([new, Id|Facts])),
    !.

%!  intern_facts(+Module, +FirstId, +Texts, -Rows) is det.
%
%   Number new facts.  Rows has, for each, the patterns that it matches.

intern_facts(M, First, Texts, Rows) :-
    maplist(text_term(M), Texts, Facts),
    notice_facts(M, Facts),
    foldl(intern_fact(M), Facts, Rows, First, _).

intern_fact(M, Fact, Patterns, Id, Next) :-
    Next is Id + 1,
    once(M:'mcap fluent'(Fact, Now, Id, Known, _)),
    assertz(M:Known),
    assertz(M:'mcap fact'(Id, Now)),
    findall(Pattern, (M:'mcap fluent'(Fact, _, Pattern, _, Read), M:Read), Patterns).

%!  known_fact(+Module, +Id, ?Fact) is semidet.

known_fact(M, Id, Fact) :-
    M:'mcap fluent'(Fact, _, Id, Known, _),
    M:Known,
    !.

%!  forget_facts(+Module) is det.
%
%   Empty the state, and forget all numbered facts and patterns.

forget_facts(M) :-
    forall(( M:'mcap fluent'(_, Now, _, Known, Read),
             member(Table, [Now, Known, Read])
           ),
           retractall(M:Table)),
    retractall(M:'mcap fact'(_, _)),
    retractall(M:'mcap pattern'(_, _)),
    retractall(M:'mcap patterns'(_)),
    assertz(M:'mcap patterns'(0)).

%!  sync(+Module, +Difference) is det.
%
%   Difference is d(Deleted, Added), two lists of fact numbers.

sync(M, d(Deleted, Added)) :-
    forall(member(Id, Deleted), (M:'mcap fact'(Id, Now), retractall(M:Now))),
    forall(member(Id, Added), (M:'mcap fact'(Id, Now), assertz(M:Now))).
