:- module(mcap_solve, [solve/3, solve_part/4]).

/** <module> Solving a query, whole or in parts

A query is q(Template, Goal); the template says how to report a solution.

One memo for all of a query would hold the product of everything that it
reads.  So a query is solved in parts.  A part runs its first goal, follows
each solution through whatever reads no fluent, and hands back the goals
that are left as further parts.  The parts' answers, in order, are the
query's.
*/

:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(mcap_analysis).
:- use_module(mcap_answer).
:- use_module(mcap_explain).
:- use_module(mcap_guard).
:- use_module(mcap_read).
:- use_module(mcap_state).

%!  solve(+Module, +Text, -Rows) is det.

solve(M, Text, Rows) :-
    text_term(M, Text, q(Template, Goal)),
    catch(all_solutions(Template, M:Goal, Answers), Error, blame(M, Goal, Error)),
    maplist(answer_fields(M), Answers, Rows).

%!  solve_part(+Module, +Fan, +Text, -Rows) is det.
%
%   Text is a query, or a part p(Template, Goals).  Rows has the inferences
%   used, the reads, and then [answer|Fields] and [part, Text].  A part that
%   would hand back more than Fan parts is solved to its end instead.

solve_part(M, Fan, Text, [[Used]|Rows]) :-
    text_term(M, Text, Read),
    as_part(Read, Template, Goals),
    statistics(inferences, Before),
    record_reads(M, items(M, Fan, Template, Goals, Items), Reads),
    statistics(inferences, After),
    Used is After - Before,
    maplist(item_row(M), Items, ItemRows),
    append(Reads, ItemRows, Rows).

as_part(p(Template, Goals), Template, Goals).
as_part(q(Template, Goal), Template, Goals) :-
    ( has_cut(Goal) -> Goals = [Goal] ; Goals = [true, Goal] ).

items(M, Fan, Template, [First|Goals], Items) :-
    TooMany is Fan + 1,
    (   bounded(findnsols(TooMany, Item, (M:First, unfold(Goals, M, Template, Item)), Items)),
        \+ length(Items, TooMany)
    ->  true
    ;   all_solutions(answer(Template), call_all([First|Goals], M), Items)
    ).

unfold([], _, Template, answer(Template)).
unfold([Goal|Goals], M, Template, Item) :-
    (   var(Goal)
    ->  defer([Goal|Goals], M, Template, Item)
    ;   Goal = (A, B)
    ->  unfold([A, B|Goals], M, Template, Item)
    ;   Goal = (A ; B), A \= (_ -> _), A \= (_ *-> _)
    ->  ( unfold([A|Goals], M, Template, Item) ; unfold([B|Goals], M, Template, Item) )
    ;   unfoldable(M, Goal)
    ->  clause(M:Goal, Body),
        unfold([Body|Goals], M, Template, Item)
    ;   reads_state(M, Goal)
    ->  defer([Goal|Goals], M, Template, Item)
    ;   call(M:Goal),
        unfold(Goals, M, Template, Item)
    ).

%   A part travels as text, which constraints and cycles do not survive.

defer(Goals, M, Template, Item) :-
    Part = p(Template, Goals),
    (   term_attvars(Part, []), acyclic_term(Part), small(Part)
    ->  Item = Part
    ;   call_all(Goals, M),
        Item = answer(Template)
    ).

small(Term) :-
    '$term_size'(Term, 1000, _).

call_all([], _).
call_all([Goal|Goals], M) :-
    call(M:Goal),
    call_all(Goals, M).

item_row(M, answer(Answer), [answer|Fields]) :-
    answer_fields(M, Answer, Fields).
item_row(_, p(Template, Goals), [part, shown(p(Template, Goals), Names)]) :-
    letter_names(Template-Goals, Names).
