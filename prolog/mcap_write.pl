:- module(mcap_write, [rows_text/3, check_depth/1]).

/** <module> Replies as text

Rows and fields are parted by control characters, which quoted writing
always escapes.
*/

:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(mcap_guard).

%!  rows_text(+Module, +Rows:list(list), -Text:string) is det.
%
%   A field is atomic, or one of
%
%     - q(Term), as writeq/1 prints it;
%     - shown(Term, Names), likewise, with these variable names;
%     - named(Term, Names), the same as an argument;
%     - value(Term), as an argument, after `b` if it may also stand bare
%       beside an operator, or else `p`; nothing for a variable;
%     - json(Term), the structure that mcap/logic/values.py reads.

rows_text(M, Rows, Text) :-
    with_output_to(string(Text), write_rows(Rows, M)).

write_rows([], _).
write_rows([Row|Rows], M) :-
    write_fields(Row, M),
    put_code(0x1e),
    write_rows(Rows, M).

write_fields([], _).
write_fields([Field|Fields], M) :-
    write_field(Field, M),
    put_code(0x1f),
    write_fields(Fields, M).

write_field(Field, _) :-
    atomic(Field),
    !,
    write(Field).
write_field(q(Term), M) :-
    write_named(Term, M, 1200, []).
write_field(shown(Term, Names), M) :-
    write_named(Term, M, 1200, Names).
write_field(named(Term, Names), M) :-
    write_named(Term, M, 999, Names).
write_field(value(Term), M) :-
    (   var(Term)
    ->  true
    ;   ( stands_bare(Term, M) -> write(b) ; write(p) ),
        write_named(Term, M, 999, [])
    ).
write_field(json(Term), M) :-
    write_json(Term, M).

write_named(Term, M, Priority, Names) :-
    check_depth(Term),
    term_variables(Term, Variables),
    foldl(name_variable(Names), Variables, AllNames, []),
    write_term(Term, [ quoted(true), module(M), priority(Priority),
                       variable_names(AllNames), cycles(true) ]).

name_variable(Names, Variable, [Name=Variable|Rest], Rest) :-
    (   member(Name=Named, Names), Named == Variable
    ->  true
    ;   Name = '_'
    ).

stands_bare(Term, _) :- number(Term), !, Term >= 0.
stands_bare(Term, _) :- ( string(Term) ; is_list(Term) ), !.
stands_bare(Term, M) :-
    callable(Term),
    ( atom(Term) -> Name = Term ; compound_name_arity(Term, Name, _) ),
    \+ current_op(_, _, M:Name),
    sub_atom(Name, 0, 1, _, First),
    char_type(First, alpha).

%!  check_depth(@Term) is det.
%
%   Writing recurses on the C stack, where an overflow ends the process.

check_depth(Term) :-
    (   term_size(Term, Cells), Cells < 2000
    ->  true
    ;   within_depth(Term, 2000)
    ->  true
    ;   refuse("a term is nested more than 2000 deep", [])
    ).

term_size(Term, Cells) :-
    '$term_size'(Term, _, Cells).

within_depth(Term, _) :-
    \+ compound(Term),
    !.
within_depth(Term, Depth) :-
    Depth > 0,
    Less is Depth - 1,
    (   is_list(Term)
    ->  forall(member(Item, Term), within_depth(Item, Less))
    ;   forall(arg(_, Term, Item), within_depth(Item, Less))
    ).

write_json(Term, _) :-
    (   integer(Term)
    ;   float(Term), float_class(Term, Class), Class \== nan, Class \== infinite
    ),
    !,
    write(Term).
write_json(Term, M) :-
    is_list(Term),
    !,
    write_json_array('[]', Term, M).
write_json(Term, _) :-
    atom(Term),
    !,
    write_json_string(Term).
write_json(Term, M) :-
    compound(Term),
    compound_name_arguments(Term, Name, Arguments),
    !,
    write_json_array(Name, Arguments, M).
write_json(Term, M) :-
    with_output_to(string(Text), write_field(q(Term), M)),
    write('{"text":'), write_json_string(Text), write('}').

write_json_array(Name, Items, M) :-
    write('['),
    write_json_string(Name),
    forall(member(Item, Items), (write(','), write_json(Item, M))),
    write(']').

write_json_string(Text) :-
    atom_codes(Text, Codes),
    put_char('"'),
    maplist(write_json_code, Codes),
    put_char('"').

write_json_code(Code) :-
    (   ( Code < 0x20 ; Code == 0'" ; Code == 0'\\ )
    ->  format("\\u~|~`0t~16r~4+", [Code])
    ;   put_code(Code)
    ).
