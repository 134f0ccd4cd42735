:- module(mcap_load, [load_domain/4, replace_static/2, destroy_domain/1]).

/** <module> Loading a domain into a module of its own

Python reads and decodes every file.  A domain's files are included into
one source, so a predicate's clauses may stand anywhere.  A file that
Python has not supplied yet is asked for with a `wanted` row.
*/

:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(terms)).
:- use_module(mcap_analysis).
:- use_module(mcap_error).
:- use_module(mcap_guard).
:- use_module(mcap_read).
:- use_module(mcap_state).
:- use_module(mcap_write).

:- dynamic
    loading/1,                  % Module
    source/4,                   % IncludingFile, Name, Path, Text
    included/1,                 % Path
    in_tests/0,
    header/3,                   % Path, Name, Exports
    declared/1,                 % Name/Arity
    report/1.                   % Row

%!  load_domain(+Module, +Roots:list(atom), +Sources:list, -Rows) is det.
%
%   Rows are [wanted, File, Line, Name], [initial, Fact], and problems:
%   [Kind, File, Line, Text].

load_domain(M, Roots, Sources, Rows) :-
    create_module(M),
    setup_call_cleanup(
        ( assertz(loading(M)), maplist(assertz, Sources) ),
        ( catch(load_roots(M, Roots), Error, true),
          % The loader prints some exceptions and goes on.
          (   stopped(Reason) -> report_stop(mcap(Reason))
          ;   nonvar(Error) -> report_stop(Error)
          ;   nb_setval(mcap_deadline, inf),
              report_clashes(M),
              forall(declared(Fluent), take_fluent(M, Fluent))
          ),
          findall(Row, report(Row), Rows)
        ),
        maplist(retractall, [ loading(_), source(_,_,_,_), included(_), header(_,_,_),
                              in_tests, declared(_), report(_) ])).

report_stop(mcap(interrupt)) :-
    !,
    throw(mcap(interrupt)).
report_stop(mcap(limit(_))) :-
    report([limit|_]),
    !.
report_stop(Error) :-
    nb_getval(mcap_place, File:Line),
    error_row(mcap(at(File, Line, Error)), Row),
    assertz(report(Row)).

create_module(M) :-
    set_module(M:class(temporary)),
    set_module(M:base(system)),
    op(1150, fx, M:fluent),
    protect_module(M),
    prepare_state(M),
    prepare_analysis(M).

load_roots(M, Roots) :-
    nb_setval(mcap_place, '':''),
    with_output_to(string(Text),
                   forall(member(Root, Roots), format(":- include(~q).~n", [Root]))),
    setup_call_cleanup(
        open_string(Text, In),
        load_files(M:M, [stream(In), silent(true)]),
        close(In)).

:- multifile system:term_expansion/2, user:message_hook/3.

system:term_expansion(Term, Expanded) :-
    loading(M),
    allow_inferences,
    prolog_load_context(source, M),
    nonvar(Term),
    \+ memberchk(Term, [begin_of_file, end_of_file]),
    source_location(File, Line),
    ( stopped(_) -> true ; nb_setval(mcap_place, File:Line) ),
    expansion(Term, M, Expanded).

expansion(_, _, []) :-
    stopped(_),
    !,
    prolog_load_context(stream, In),
    read_string(In, _, _).
expansion(Term, _, []) :-
    in_tests,
    !,
    ( subsumes_term((:- end_tests(_)), Term) -> retractall(in_tests) ; true ).
expansion(Term, M, Expanded) :-
    check_depth(Term),
    (   ( Term = (:- Directive) ; Term = (?- Directive) ),
        nonvar(Directive),
        directive(Directive, M, Expanded)
    ->  true
    ;   ( Term = (Head :- _) -> true ; Head = Term ),
        nonvar(Head),
        protected(Head)
    ->  functor(Head, Name, Arity),
        refuse("~q is built into Prolog and cannot be redefined", [Name/Arity])
    ;   header(_, _, _),
        mapsubterms(unqualified, Term, Expanded),
        Expanded \== Term
    ).

%   Modules are merged, so `name:goal` is `goal`.  A term such as `name:3` stays.

unqualified(Qualified, Goal) :-
    subsumes_term(_:_, Qualified),
    Qualified = Name:Goal,
    atom(Name),
    header(_, Name, Exports),
    callable(Goal),
    functor(Goal, Predicate, Arity, _),
    memberchk(Predicate/Arity, Exports).

user:message_hook(Message, Kind, _) :-
    loading(_),
    memberchk(Kind, [error, warning]),
    report_message(Kind, Message).

directive(include(stream(_, _, _)), _, _) :- !, fail.
directive(fluent(Fluents), _, []) :- !, declare(Fluents).
directive(encoding(_), _, []) :- !.
directive(Begin, _, []) :-              % plunit would make a module that all domains share.
    functor(Begin, begin_tests, _, _),
    !,
    assertz(in_tests).
directive(module(Name, Exports, _), M, []) :- !, directive(module(Name, Exports), M, []).
directive(module(Module, Exports), M, []) :-
    !,
    source_location(File, _),
    assertz(header(File, Module, Exports)),
    forall(member(op(Priority, Type, Name), Exports), op(Priority, Type, M:Name)).
directive(Directive, M, Expanded) :-
    loads(Directive, Files),
    \+ maplist(library_file, Files),
    !,
    foldl(inclusion(M), Files, Expanded, []).

loads(Files, Files) :- is_list(Files), !.
loads(Directive, Files) :-
    compound(Directive),
    compound_name_arguments(Directive, Name, [Spec|_]),
    memberchk(Name, [include, consult, ensure_loaded, use_module, reexport, load_files]),
    ( is_list(Spec) -> Files = Spec ; Files = [Spec] ).

library_file(Spec) :-
    compound(Spec),
    compound_name_arity(Spec, _, 1).

inclusion(_, Spec, [(:- use_module(Spec))|Rest], Rest) :-
    library_file(Spec),
    !.
inclusion(M, Spec, Terms, Rest) :-
    format(atom(Name), "~w", [Spec]),
    source_location(File, Line),
    ( File == M -> From = '' ; From = File ),
    (   source(From, Name, Path, Text)
    ->  (   included(Path)
        ->  Terms = Rest
        ;   assertz(included(Path)),
            open_string(Text, In),
            set_stream(In, file_name(Path)),
            Terms = [(:- include(stream(Path, In, [close(true)])))|Rest]
        )
    ;   assertz(report([wanted, From, Line, json(Name)])),
        Terms = Rest
    ).

declare(Fluents) :- is_list(Fluents), !, maplist(declare, Fluents).
declare(Fluents) :- nonvar(Fluents), Fluents = (A, B), !, declare(A), declare(B).
declare(Name/Arity) :-
    atom(Name), integer(Arity), between(0, 255, Arity),
    !,
    functor(Head, Name, Arity),
    (   current_predicate(system:Name/Arity), predicate_property(system:Head, iso)
    ->  refuse("~q is built into Prolog and cannot be a fluent", [Name/Arity])
    ;   declared(Name/Arity)
    ->  true
    ;   assertz(declared(Name/Arity))
    ).
declare(Other) :-
    refuse("a fluent is declared as Name/Arity, not as ~q", [Other]).

report_message(_, Message) :-
    functor(Message, discontiguous, _, _),
    !.
report_message(Kind, initialization_error(_, Error, File:Line)) :-
    !,
    report_error(Kind, File, Line, Error).
report_message(Kind, Message) :-
    ( source_location(File, Start) -> true ; File = '', Start = '' ),
    ( syntax_error_line(Message, Line) -> true ; Line = Start ),
    report_error(Kind, File, Line, Message).

report_error(Kind, File, Line, unhandled_exception(Error)) :-
    !,
    report_error(Kind, File, Line, Error).
report_error(_, File, Line, Error) :-
    ( Error = mcap(_) ; Error = error(_, _) ),
    !,
    error_row(mcap(at(File, Line, Error)), Row),
    assertz(report(Row)).
report_error(Kind, File, Line, Message) :-
    (   Message = goal_failed(_, _)
    ->  Text = "the directive failed"
    ;   message_text(Message, Text)
    ),
    assertz(report([Kind, File, Line, text(Text)])).

%   Merging must not join a module's private predicate with a namesake.

report_clashes(M) :-
    forall(( header(File, Module, Exports),
             own_predicate(M, Head),
             functor(Head, Name, Arity),
             \+ memberchk(Name/Arity, Exports),
             \+ is_described(Head),
             \+ declared(Name/Arity),
             \+ predicate_property(M:Head, multifile),
             once(clause_in(M:Head, File, Line)),
             once(( clause_in(M:Head, Other, _), Other \== File, Other \== '' )),
             header(Other, _, _)
           ),
           ( format(string(Text), "~q is private to the module ~q, but another module defines \c
                                   it too; a domain has one namespace, so rename one",
                    [Name/Arity, Module]),
             assertz(report([error, File, Line, Text]))
           )).

is_described(Head) :-
    memberchk(Head, [ poss(_), outcome(_, _, _), event(_), reward(_), cost(_, _), terminal,
                      metric(_, _), default(_, _) ]).

clause_in(Head, File, Line) :-
    nth_clause(Head, _, Clause),
    clause_place(Clause, File, Line).

%   The clauses written for a fluent are the initial state.

take_fluent(M, Name/Arity) :-
    functor(Fact, Name, Arity),
    forall(own_clause(M, Fact, Body, Clause), take_fact(Fact, Body, Clause)),
    install_fluent(M, Name/Arity).

take_fact(Fact, true, _) :-
    ground(Fact),
    !,
    assertz(report([initial, q(Fact)])).
take_fact(Fact, _, Clause) :-
    functor(Fact, Name, Arity),
    clause_place(Clause, File, Line),
    format(string(Text), "~q is a fluent, so its clauses must be ground facts", [Name/Arity]),
    assertz(report([error, File, Line, Text])).

%!  replace_static(+Module, +Texts) is det.
%
%   Each predicate among these facts loses its own facts and keeps its rules.

replace_static(M, Texts) :-
    maplist(text_term(M), Texts, Facts),
    findall(Name/Arity, (member(Fact, Facts), functor(Fact, Name, Arity)), All),
    sort(All, Predicates),
    maplist(erase_facts(M), Predicates),
    forall(member(Fact, Facts), assertz(M:Fact)),
    abolish_module_tables(M).

erase_facts(M, Name/Arity) :-
    functor(Head, Name, Arity),
    dynamic(M:Name/Arity),
    forall(clause(M:Head, true, Clause), erase(Clause)).

%!  destroy_domain(+Module) is det.

destroy_domain(M) :-
    abolish_module_tables(M),
    unload_file(M),
    % A module that inherits from this one would be left with a dangling pointer.
    forall(( current_module(Heir), import_module(Heir, M) ), delete_import_module(Heir, M)),
    retractall(system:'$load_context_module'(_, M, _)),
    retractall(system:'$included'(M, _, _, _)),
    '$destroy_module'(M).
