:- module(mcap_wildcards,
          [start_wildcards/1, with_wildcards/2, with_wild_arguments/3, expanded/3]).

/** <module> Deletions with variables, in lists that are built during a search

Compiled code has only ground terms, so `-at(R, _)` travels as `-at(R, 'mcap any')`
until it is among an outcome's effects.  A rule that looked into it would see the
difference.  mcap/task/wildcards.py checks that none does, and otherwise has the
task made again without wildcards.
*/

:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(occurs)).
:- use_module(library(pairs)).
:- use_module(mcap_code).
:- use_module(mcap_state).

start_wildcards(Allowed) :-
    ( Allowed == true -> b_setval(mcap_wildcards, []) ; b_setval(mcap_wildcards, none) ).

%!  with_wildcards(+Context, ?List) is semidet.
%
%   Makes List ground.  Fails unless each variable is an argument of a deletion in it,
%   or in a list in it, and stands nowhere else.

with_wildcards(_, List) :-
    ground(List),
    !.
with_wildcards(Context, List) :-
    _{domain: D, effects: true} :< Context,
    b_getval(mcap_wildcards, Known),
    Known \== none,
    term_variables(List, Variables),
    forall(member(Variable, Variables), occurrences_of_var(Variable, List, 1)),
    shapes(D, List, Own, []),
    maplist(=('mcap any'), Variables),
    union(Own, Known, All),
    b_setval(mcap_wildcards, All).

%!  with_wild_arguments(+Context, ?Goal, @Out) is semidet.
%
%   As with_wildcards/2, for at least one list among the arguments whose variables Out lacks.

with_wild_arguments(Context, Goal, Out) :-
    Goal =.. [_|Arguments],
    include(is_wild_list(Context, Goal, Out), Arguments, Lists),
    Lists \== [],
    with_wildcards(Context, Lists).

is_wild_list(Context, Goal, Out, List) :-
    \+ ground(List),
    term_variables(List, Variables),
    forall(member(Variable, Variables), occurrences_of_var(Variable, Goal-Out, 1)),
    \+ \+ with_wildcards(Context, [List]).

shapes(_, Term) --> { ground(Term) }, !.
shapes(D, Term) --> { nonvar(Term), Term = [Head|Tail] }, !, shapes(D, Head), shapes(D, Tail).
shapes(D, Term) -->
    { nonvar(Term), Term = -Fact, nonvar(Fact), is_fluent(D, D, Fact),
      Fact =.. [Name|Arguments],
      maplist(binding, Arguments, Bindings)
    },
    [Name-Bindings].

binding(Argument, Binding) :-
    ( var(Argument) -> Binding = free ; ground(Argument), Binding = given ).

%!  expanded(+Effects, -Expanded, -Goal) is det.
%
%   Goal puts the matching facts in place of each deletion with wildcards.

expanded(Effects, Expanded, Goal) :-
    b_getval(mcap_wildcards, Known),
    (   Known = [_|_]
    ->  map_list_to_pairs(given_count, Known, Pairs),
        sort(1, @>=, Pairs, NarrowFirst),
        foldl(shape_case(Written, Effect), NarrowFirst, Effect = Written, Cases),
        Each = ( lists:member(Written, Vetted), Cases ),
        Goal = ( 'mcap form'(let(vetted(Effects), Vetted)),
                 'mcap form'(bag(Effect, Each, unordered, [], Expanded)) )
    ;   Expanded = Effects, Goal = true
    ).

given_count(_-Bindings, Count) :-
    include(==(given), Bindings, Given),
    length(Given, Count).

%   A given argument would match a wildcard too, so the widest shapes end up outermost.

shape_case(Written, Effect, _-(Name-Bindings), Others, Case) :-
    maplist(marked, Bindings, Marks, Arguments),
    Marked =.. [Name|Marks],
    Fact =.. [Name|Arguments],
    Case = ( Written = -Marked -> Fact, Effect = -Fact ; Others ).

marked(free, 'mcap any', _).
marked(given, Argument, Argument).
