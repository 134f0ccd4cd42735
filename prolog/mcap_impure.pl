:- module(mcap_impure, [impure_builtin/3, mentions_impure/1, writes_database/1]).

/** <module> Built-ins whose answers must never be remembered

They use randomness, time, input and output, global variables or the database.
*/

:- use_module(library(lists)).
:- use_module(library(occurs)).

%!  impure_builtin(+Module, @Goal, -Culprit) is semidet.

impure_builtin(_, format(Sink, _, _), _) :-
    compound(Sink),
    !,
    fail.
impure_builtin(_, Goal, Name/Arity) :-
    arithmetic(Goal),
    !,
    sub_term(Function, Goal),
    impure_function(Function),
    !,
    functor(Function, Name, Arity).
impure_builtin(M, Goal, Name/Arity) :-
    functor(Goal, Name, Arity, _),
    predicate_property(M:Goal, defined),
    (   impure_name(Name)
    ->  true
    ;   predicate_property(M:Goal, implementation_module(Library)),
        impure_library(Library)
    ).

arithmetic(Goal) :-
    compound(Goal),
    compound_name_arity(Goal, Name, 2),
    memberchk(Name, [is, <, >, =<, >=, =:=, =\=]).

impure_function(Term) :-
    nonvar(Term),
    memberchk(Term, [random(_), random_float, cputime, realtime]).

%!  mentions_impure(@Term) is semidet.
%
%   Some part of Term would be impure if it were called.

mentions_impure(Term) :-
    sub_term(Part, Term),
    (   compound(Part)
    ->  compound_name_arity(Part, Name, _),
        impure_name(Name)
    ;   Part \== random,
        atom(Part),
        ( impure_function(Part) ; sub_atom(Part, 0, _, _, random_) ; Part == maybe )
    ),
    !.

%!  writes_database(@Goal) is semidet.

writes_database(Goal) :-
    compound(Goal),
    compound_name_arity(Goal, Name, _),
    database_name(Name).

database_name(Name) :-
    memberchk(Name, [assert, asserta, assertz, retract, retractall, abolish, erase, consult]).

impure_name(Name) :-
    database_name(Name),
    !.
impure_name(Name) :-
    memberchk(Name,
              [ random, maybe, set_random, get_time, statistics, sleep, shell, getenv, setenv,
                flag, get_flag, set_flag, gensym, recorda, recordz, recorded, set_prolog_flag,
                b_getval, b_setval, setarg, op, halt, open, close, see, seen, tell, told,
                read, read_term, get_char, get_code, get_byte, peek_char, peek_code, peek_byte,
                nl, tab, put_char, put_code, put_byte, write, writeln, writeq, print,
                write_term, write_canonical, format, print_message, portray_clause, listing,
                exists_file, exists_directory, directory_files, size_file, time_file
              ]),
    !.
impure_name(Name) :-
    atom(Name),
    member(Prefix, [random_, nb_, thread_]),
    sub_atom(Name, 0, _, _, Prefix),
    !.

impure_library(Library) :-
    memberchk(Library, [ random, read_util, process, socket, time, date, csv, files_ex,
                         uuid, prolog_statistics, pure_input, http_open, persistency ]).
