:- module(mcap_solve, [solve/3, solve_part/4, rest_rows/4]).

/** <module> Solving a query, whole or in parts

A query is q(Template, Goal); the template says how to report a solution.

One memo for all of a query would hold the product of everything that it
reads.  So a query is solved in parts.  A part runs its first goal, follows
each solution through whatever reads no fluent, and hands back the goals
that are left as further parts.  The parts' answers together are the
query's.  What is left may also be handed back as

  - if(Sign, Fact, Part): Part counts if the fact holds (+), or does not (-);
  - test(Test, Part): Part counts if the part Test has a solution.  Test knows
    nothing of the query around it, so many queries share its memo.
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
%   used, the reads, and then answers and what is left.  A part that would
%   hand back more than Fan parts is solved to its end instead.  One that
%   begins by listing a few facts has the one row [each, Count]; see rest_rows/4.

solve_part(M, Fan, Text, [[Used]|Rows]) :-
    text_term(M, Text, Read),
    as_part(Read, Template, Goals),
    statistics(inferences, Before),
    record_reads(M, items(M, Fan, Template, Goals, Items), Reads),
    statistics(inferences, After),
    Used is After - Before,
    maplist(item_row(M), Items, ItemRows),
    append(Reads, ItemRows, Rows).

%!  rest_rows(+Module, +FactIds, +Text, -Rows) is det.
%
%   What is left of a part once each of these facts has solved its first goal.
%   Remembering that for each fact, not each set of facts, keeps the memo small.
%   No goal is run, since the facts need not hold.

rest_rows(M, Ids, Text, Rows) :-
    text_term(M, Text, p(Template, [First|Goals])),
    findall(Row,
            ( member(Id, Ids),
              known_fact(M, Id, First),
              ( fact_test(Goals, M, Template, Item) -> true ; Item = p(Template, [true|Goals]) ),
              item_row(M, Item, Row)
            ),
            Rows).

as_part(p(Template, Goals), Template, Goals).
as_part(q(Template, Goal), Template, Goals) :-
    ( has_cut(Goal) -> Goals = [Goal] ; Goals = [true, Goal] ).

items(M, Fan, _, [First|_], [each(Count)]) :-
    is_fluent(M, First),
    \+ ground(First),
    findall(x, M:First, Found),
    length(Found, Count),
    Count =< min(Fan, 64),
    !.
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
    ->  ( factored(Goals, M, Template, Item) -> true ; Item = Part )
    ;   call_all(Goals, M),
        Item = answer(Template)
    ).

factored(Goals, M, Template, Item) :-
    fact_test(Goals, M, Template, Item).
factored(Goals, _, Template, test(p(bindings([]), Test), p(Template, [true|Rest]))) :-
    ignores_duplicates(Template),
    append(Test, Rest, Goals),
    Test = [_|_],
    Template-Rest \== bindings([])-[],
    share_no_variable(Test, Template-Rest).

fact_test([Goal|Goals], M, Template, Item) :-
    nonvar(Goal),
    (   Goal = (A, B)
    ->  fact_test([A, B|Goals], M, Template, Item)
    ;   ground(Goal),
        ( Goal = (\+ Fact) -> Sign = (-) ; Fact = Goal, Sign = (+) ),
        is_fluent(M, Fact),
        Item = if(Sign, Fact, p(Template, [true|Goals]))
    ).

ignores_duplicates(bindings(_)).
ignores_duplicates(action(_, _)).
ignores_duplicates(event(_)).

share_no_variable(One, Other) :-
    term_variables(One, Own),
    term_variables(Other, Others),
    \+ ( member(A, Own), member(B, Others), A == B ).

small(Term) :-
    '$term_size'(Term, 1000, _).

call_all([], _).
call_all([Goal|Goals], M) :-
    call(M:Goal),
    call_all(Goals, M).

item_row(M, answer(Answer), [answer|Fields]) :-
    answer_fields(M, Answer, Fields).
item_row(_, each(Count), [each, Count]).
item_row(_, p(Template, Goals), [part, Field]) :-
    part_field(p(Template, Goals), Field).
item_row(_, if(Sign, Fact, Part), [if, Sign, q(Fact), Field]) :-
    part_field(Part, Field).
item_row(_, test(Test, Part), [test, TestField, Field]) :-
    part_field(Test, TestField),
    part_field(Part, Field).

part_field(Part, shown(Part, Names)) :-
    letter_names(Part, Names).
