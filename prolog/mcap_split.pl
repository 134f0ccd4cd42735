:- module(mcap_split, [solve_part/4, rest_rows/4]).

/** <module> Solving a pure query in parts, for the memo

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
:- use_module(library(occurs)).
:- use_module(library(terms)).
:- use_module(mcap_analysis).
:- use_module(mcap_answer).
:- use_module(mcap_goals).
:- use_module(mcap_guard).
:- use_module(mcap_qualify).
:- use_module(mcap_read).
:- use_module(mcap_reads).
:- use_module(mcap_state).

%!  solve_part(+Module, +Fan, +Text, -Rows) is det.
%
%   Text is a query, or a part p(Template, Goals).  Rows has the inferences
%   used, the reads, and then answers and what is left.  A part that would
%   hand back more than Fan parts is solved to its end instead.  One that
%   begins by listing a few facts has the one row [each, Count]; see rest_rows/4.

solve_part(M, Fan, Text, [[Used]|Rows]) :-
    text_term(M, Text, Read),
    as_part(Read, M, Template, Goals),
    clear_tables(M),
    random_property(state(Luck)),
    statistics(inferences, Before),
    record_reads(M, items(M, Fan, Template, Goals, Items), Reads),
    statistics(inferences, After),
    (   random_property(state(Luck))
    ->  true
    ;   refuse("this draws a random number in a way that no clause shows, so its answers \c
                cannot be remembered; use --engine prolog", [])
    ),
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

as_part(p(Template, Goals), _, Template, Goals).
as_part(q(Template, Written), M, Template, Goals) :-
    qualified_goal(M, Written, Goal),
    ( has_cut(Goal) -> Goals = [Goal] ; as_body(Goal, Body), Goals = [true, Body] ).

%   A variable may come to stand for a cut, which then stays inside it.

as_body(Goal, Body) :-
    (   var(Goal)
    ->  Body = call(Goal)
    ;   compound(Goal), compound_name_arguments(Goal, Control, Parts), Parts = [_, _],
        memberchk(Control, [',', ;, ->, *->])
    ->  maplist(as_body, Parts, Bodies),
        Body =.. [Control|Bodies]
    ;   Goal = _:_
    ->  Body = call(Goal)
    ;   Body = Goal
    ).

items(M, Fan, _, [First|_], [each(Count)]) :-
    is_fluent(M, M, First),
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
unfold([Qualified|Goals], D, Template, Item) :-
    strip_module(D:Qualified, M, Goal),
    (   nonvar(Goal), Goal = (A, B)
    ->  unfold_in(M, [A, B], Goals, D, Template, Item)
    ;   nonvar(Goal), Goal = (A ; B), A \= (_ -> _), A \= (_ *-> _)
    ->  member(Branch, [A, B]),
        unfold_in(M, [Branch], Goals, D, Template, Item)
    ;   unfoldable(M, Goal, Home)
    ->  readable_clause(Home:Goal, Body, _),
        unfold_in(Home, [Body], Goals, D, Template, Item)
    ;   reads_state(M, Goal)
    ->  ( is_fluent(D, M, Goal) -> First = Goal ; First = Qualified ),
        defer([First|Goals], D, Template, Item)
    ;   call(M:Goal),
        unfold(Goals, D, Template, Item)
    ).

unfold_in(M, Own, Goals, D, Template, Item) :-
    ( M == D -> Qualified = Own ; maplist(qualified(M), Own, Qualified) ),
    append(Qualified, Goals, All),
    unfold(All, D, Template, Item).

qualified(M, Goal, M:Goal).

%   A part travels as text, which constraints, cycles and blobs do not survive.

defer(Goals, M, Template, Item) :-
    Part = p(Template, Goals),
    (   term_attvars(Part, []), acyclic_term(Part), is_small_text(Part)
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
        is_fluent(M, M, Fact),
        Item = if(Sign, Fact, p(Template, [true|Goals]))
    ).

ignores_duplicates(bindings(_)).
ignores_duplicates(action(_, _)).
ignores_duplicates(event(_)).

share_no_variable(One, Other) :-
    term_variables(One, Own),
    term_variables(Other, Others),
    \+ ( member(A, Own), member(B, Others), A == B ).

is_small_text(Term) :-
    term_size(Term, Cells),
    Cells =< 1000,
    \+ ( sub_term(Part, Term), blob(Part, _), \+ atom(Part), Part \== [] ).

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
