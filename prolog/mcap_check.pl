:- module(mcap_check, [rule_problems/2, query_problems/3, action_problems/3]).

/** <module> Mistakes that show without running anything

A problem is a row [Kind, File, Line, Subject]; mcap/model/check.py words it.
*/

:- use_module(library(lists)).
:- use_module(library(occurs)).
:- use_module(mcap_analysis).
:- use_module(mcap_read).
:- use_module(mcap_state).

%!  rule_problems(+Module, -Rows) is det.

rule_problems(M, Rows) :-
    findall([Kind, File, Line, Subject],
            ( clause_problem(M, Clause, Kind, Subject), clause_place(Clause, File, Line) ),
            Rows).

clause_problem(M, Clause, Kind, Subject) :-
    own_rule(M, _, Body, Clause),
    body_problem(M, Body, Kind, Subject).
clause_problem(M, Clause, not_fluent, Subject) :-
    own_clause(M, outcome(_, _, Effects), Body, Clause),
    written_effect(Effects, Body, Fact),
    \+ is_fluent(M, Fact),
    indicator(Fact, Subject).
clause_problem(M, Clause, bad_effect, q(Effect)) :-
    own_clause(M, outcome(_, _, Effects), _, Clause),
    is_list(Effects),
    member(Effect, Effects),
    Effect \= +_,
    Effect \= -_.
clause_problem(M, Clause, unused_cause, q(Cause)) :-
    own_predicate(M, poss(_)),
    member(Head, [outcome(Cause, _, _), cost(Cause, _)]),
    own_clause(M, Head, _, Clause),
    \+ own_clause(M, poss(Cause), _, _),
    \+ own_clause(M, event(Cause), _, _).

body_problem(M, Body, Kind, Subject) :-
    called_goal(M, Body, Goal),
    (   undefined_goal(M, Goal)
    ->  Kind = undefined,
        indicator(Goal, Subject)
    ;   impurity(M, Goal, Culprit)
    ->  Kind = impure,
        Subject = q(Culprit)
    ).

indicator(Goal, q(Name/Arity)) :-
    functor(Goal, Name, Arity, _).

%   An effect in the head, or one that the body builds for the head's list.

written_effect(Effects, _, Fact) :-
    listed_effect(Effects, Fact).
written_effect(Effects, Body, Fact) :-
    sub_term(Goal, Body),
    compound(Goal),
    ( Goal = (Result = List) ; Goal = findall(Each, _, Result), List = [Each] ),
    var(Result),
    list_tail(Effects, Tail),
    Tail == Result,
    listed_effect(List, Fact).

list_tail(List, Tail) :-
    ( nonvar(List), List = [_|Rest] -> list_tail(Rest, Tail) ; Tail = List ).

listed_effect(List, Fact) :-
    nonvar(List),
    List = [Effect|Rest],
    (   nonvar(Effect), ( Effect = +Fact ; Effect = -Fact ), nonvar(Fact)
    ;   listed_effect(Rest, Fact)
    ).

%!  query_problems(+Module, +Text, -Rows) is det.
%
%   Also rows `input` for the variables that the query tests before it binds them.

query_problems(M, Text, Rows) :-
    text_term(M, Text, Query, Names),
    findall([Kind, '', '', Subject],
            (   body_problem(M, Query, Kind, Subject)
            ;   member(Subject=Variable, Names),
                tested_first(M, Query, Variable),
                Kind = input
            ),
            Rows).

tested_first(M, Query, Variable) :-
    once(( called_goal(M, Query, Goal),
           Goal \= (_, _),
           contains_var(Variable, Goal)
         )),
    compound_name_arity(Goal, Name, 2),
    memberchk(Name, [<, >, =<, >=, =:=, =\=, ==, \==, \=]).

%!  action_problems(+Module, +Text, -Rows) is det.
%
%   If no clause of poss/1 matches the action, a row `head` for each clause.

action_problems(M, Text, Rows) :-
    text_term(M, Text, Action),
    (   own_clause(M, poss(Action), _, _)
    ->  Rows = []
    ;   findall([head, '', '', q(Head)], own_clause(M, poss(Head), _, _), Rows)
    ).
