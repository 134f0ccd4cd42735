:- module(mcap_analysis,
          [ prepare_analysis/1, analyse/1, predicate_rows/2, query_class/3,
            own_predicate/2, own_clause/4, own_rule/4, clause_place/3, called_goal/3,
            reads_state/2, unfoldable/2, has_cut/1, impurity/3, undefined_goal/2
          ]).

/** <module> What a domain's rules can do

Which predicates read the state, which may be taken apart clause by clause,
and which give answers that the state does not determine.
*/

:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(prolog_autoload)).
:- use_module(mcap_guard).
:- use_module(mcap_impure).
:- use_module(mcap_read).
:- use_module(mcap_state).

:- dynamic libraries_resolved/1.

tables(['$calls'/2, '$marked'/2, '$unfoldable'/1, '$stateful_table'/1, '$risk'/1]).

%!  prepare_analysis(+Module) is det.

prepare_analysis(M) :-
    tables(Tables),
    forall(member(Table, Tables), dynamic(M:Table)).

%!  analyse(+Module) is det.

analyse(M) :-
    tables(Tables),
    forall((member(Name/Arity, Tables), functor(Head, Name, Arity)), retractall(M:Head)),
    forall((own_rule(M, Head, Body, _), called_goal(M, Body, Goal)), note_call(M, Head, Goal)),
    forall(risk(M, Risk), assertz(M:'$risk'(Risk))),
    forall(( own_rule(M, Head, Body, _), called_goal(M, Body, Goal), goal_trait(M, Goal, Trait) ),
           mark(M, Head, Trait)),
    forall(( own_predicate(M, Head), marked(M, Head, reads) ), note_reader(M, Head)),
    resolve_libraries.

note_call(M, Head, Goal) :-
    (   nonvar(Goal), \+ undefined_goal(M, Goal), own_predicate(M, Goal)
    ->  skeleton(Head, Caller),
        skeleton(Goal, Callee),
        ( M:'$calls'(Caller, Callee) -> true ; assertz(M:'$calls'(Caller, Callee)) )
    ;   true
    ).

skeleton(Term, Skeleton) :-
    functor(Term, Name, Arity, Type),
    functor(Skeleton, Name, Arity, Type).

%   A call to a variable may reach anything that the domain so much as mentions.

risk(M, mentions_impure) :-
    once(( own_rule(M, _, _, _), own_clause(M, Head, Body, _), mentions_impure(Head-Body) )).
risk(M, writes_database) :-
    once(( own_rule(M, _, Body, _), called_goal(M, Body, Goal), writes_database(Goal) )).

goal_trait(M, Goal, reads) :-
    ( var(Goal) -> true ; is_fluent(M, Goal) -> true ; marked(M, Goal, reads) ).
goal_trait(M, Goal, calls_variable) :-
    ( var(Goal) -> true ; marked(M, Goal, calls_variable) ).
goal_trait(M, Goal, impure) :-
    ( impurity(M, Goal, _) -> true ; nonvar(Goal), marked(M, Goal, impure) ).

%!  impurity(+Module, @Goal, -Culprit) is semidet.
%
%   Goal itself, not a rule behind it, does more than read the state.

impurity(M, Goal, call/1) :-
    var(Goal),
    !,
    M:'$risk'(mentions_impure).
impurity(M, Goal, Name/Arity) :-
    own_predicate(M, Goal),
    !,
    M:'$risk'(writes_database),
    predicate_property(M:Goal, dynamic),
    functor(Goal, Name, Arity, _).
impurity(M, Goal, Culprit) :-
    impure_builtin(M, Goal, Culprit).

marked(M, Head, Trait) :-
    \+ \+ M:'$marked'(Head, Trait).

mark(M, Head, Trait) :-
    marked(M, Head, Trait),
    !.
mark(M, Head, Trait) :-
    skeleton(Head, Skeleton),
    assertz(M:'$marked'(Skeleton, Trait)),
    forall(M:'$calls'(Caller, Skeleton), mark(M, Caller, Trait)).

note_reader(M, Head) :-
    (   predicate_property(M:Head, tabled)
    ->  assertz(M:'$stateful_table'(Head))
    ;   \+ predicate_property(M:Head, ssu),
        \+ ( clause(M:Head, Body), has_cut(Body) ),
        \+ recursive(M, Head)
    ->  assertz(M:'$unfoldable'(Head))
    ;   true
    ).

recursive(M, Head) :-
    reaches(M, [Head], [], Head).

reaches(M, [From|Queue], Seen, Target) :-
    findall(To, (M:'$calls'(From, To), \+ memberchk(To, Seen)), Next),
    (   memberchk(Target, Next)
    ->  true
    ;   append(Next, Queue, Longer),
        append(Next, Seen, AllSeen),
        reaches(M, Longer, AllSeen, Target)
    ).

%   A limit that strikes while a library autoloads leaves it half defined
%   for good, so load all that the libraries in use may need.

resolve_libraries :-
    library_count(Count),
    libraries_resolved(Count),
    !.
resolve_libraries :-
    autoload_all([verbose(false)]),
    set_prolog_flag(autoload, true),
    library_count(Count),
    retractall(libraries_resolved(_)),
    assertz(libraries_resolved(Count)).

library_count(Count) :-
    findall(M, module_property(M, class(library)), Modules),
    length(Modules, Count).

%!  own_predicate(+Module, ?Head) is nondet.
%
%   Head is defined by the domain.

own_predicate(M, Head) :-
    (   var(Head)
    ->  current_predicate(M:Name/Arity),
        functor(Head, Name, Arity)
    ;   callable(Head),
        functor(Head, Name, Arity, _),
        current_predicate(M:Name/Arity)
    ),
    \+ internal_name(Name),
    \+ protected(Head),
    predicate_property(M:Head, implementation_module(M)).

internal_name(Name) :-
    member(Prefix, ['$', 'now ', 'known ', 'read ']),
    sub_atom(Name, 0, _, _, Prefix).

%!  own_clause(+Module, ?Head, -Body, -Clause) is nondet.

own_clause(M, Head, Body, Clause) :-
    own_predicate(M, Head),
    \+ is_fluent(M, Head),
    clause(M:Head, Body, Clause).

%!  own_rule(+Module, ?Head, -Body, -Clause) is nondet.

own_rule(M, Head, Body, Clause) :-
    own_predicate(M, Head),
    \+ predicate_property(M:Head, number_of_rules(0)),
    own_clause(M, Head, Body, Clause),
    Body \== true.

%!  clause_place(+Clause, -File, -Line) is det.

clause_place(Clause, File, Line) :-
    clause_property(Clause, file(File)),
    clause_property(Clause, line_count(Line)),
    !.
clause_place(_, '', '').

%!  called_goal(+Module, @Body, -Goal) is nondet.
%
%   Goal is called by Body, directly or through a meta-predicate.  It is
%   a variable where the text does not tell.

called_goal(_, Body, _) :-
    var(Body),
    !.
called_goal(M, _:Body, Goal) :-
    !,
    ( undefined_goal(M, Body) -> true ; called_goal(M, Body, Goal) ).
called_goal(_, Body, Body) :-
    callable(Body).
called_goal(M, Body, Goal) :-
    compound(Body),
    meta_specification(M, Body, Specification),
    arg(N, Specification, Kind),
    arg(N, Body, Argument),
    meta_argument(Kind, Argument, Inner),
    called_goal(M, Inner, Goal).

meta_specification(_, catch(_, _, _), catch(0, ?, 0)) :- !.
meta_specification(_, catch_with_backtrace(_, _, _), catch(0, ?, 0)) :- !.
meta_specification(_, apply(_, _), apply(unknown, ?)) :- !.
meta_specification(_, Goal, >>(?, unknown)) :- compound_name_arity(Goal, >>, _), !.
meta_specification(M, Goal, Specification) :-
    predicate_property(M:Goal, meta_predicate(Specification)).

meta_argument(unknown, _, _).
meta_argument(^, Argument, Goal) :-
    without_existentials(Argument, Goal).
meta_argument(//, Argument, Goal) :-
    (   callable(Argument)
    ->  dcg_translate_rule((mcap --> Argument), (_ :- Goal))
    ;   var(Argument)
    ).
meta_argument(Extra, Argument, Goal) :-
    integer(Extra),
    extended(Argument, Extra, Goal).

without_existentials(Term, Goal) :-
    (   nonvar(Term), Term = _^Inner -> without_existentials(Inner, Goal) ; Goal = Term ).

extended(Closure, _, _) :- var(Closure), !.
extended(Goal, 0, Goal) :- !.
extended(M:Closure, Extra, M:Goal) :- !, extended(Closure, Extra, Goal).
extended(Parameters>>Body, Extra, Goal) :-
    !,
    ( nonvar(Parameters), Parameters = _/List -> true ; List = Parameters ),
    ( is_list(List) -> length(List, Taken), Left is max(0, Extra - Taken) ; Left = 0 ),
    extended(Body, Left, Goal).
extended(Closure, Extra, Goal) :-
    callable(Closure),
    Closure =.. Parts,
    length(More, Extra),
    append(Parts, More, All),
    Goal =.. All.

%!  undefined_goal(+Module, @Goal) is semidet.
%
%   Autoloads Goal if a library has it.

undefined_goal(M, Goal) :-
    nonvar(Goal),
    \+ predicate_property(M:Goal, defined).

%!  reads_state(+Module, @Goal) is semidet.

reads_state(M, Body) :-
    called_goal(M, Body, Goal),
    goal_trait(M, Goal, reads),
    !.

%!  unfoldable(+Module, @Goal) is semidet.
%
%   Goal's solutions are those of its clauses, one after the other.

unfoldable(M, Goal) :-
    \+ \+ M:'$unfoldable'(Goal).

%!  has_cut(@Body) is semidet.

has_cut(Body) :- var(Body), !, fail.
has_cut(!) :- !.
has_cut($) :- !.
has_cut(_:Body) :- !, has_cut(Body).
has_cut(Body) :-
    ( Body = (A, B) ; Body = (A ; B) ; Body = '|'(A, B) ; Body = (A -> B) ; Body = (A *-> B) ),
    ( has_cut(A) ; has_cut(B) ),
    !.

%!  query_class(+Module, +Text, -Class) is det.
%
%   Class is `pure` if the state determines the query's answers.

query_class(M, Text, Class) :-
    text_term(M, Text, q(_, Body)),
    forall(called_goal(M, Body, Goal), ignore(undefined_goal(M, Goal))),
    (   called_goal(M, Body, Goal),
        (   goal_trait(M, Goal, impure)
        ;   goal_trait(M, Goal, calls_variable), mentions_impure(Body)
        )
    ->  Class = impure
    ;   Class = pure
    ).

%!  predicate_rows(+Module, -Rows) is det.
%
%   A row [Name, Arity, Role] for each predicate that the domain has or calls.

predicate_rows(M, Rows) :-
    findall([q(Name), Arity, Role],
            ( predicate_role(M, Head, Role), functor(Head, Name, Arity, _) ),
            Rows).

predicate_role(M, Head, Role) :-
    own_predicate(M, Head),
    % Libraries compile maplist/2 and lambdas into such helpers, which users never see.
    \+ ( functor(Head, Name, _, _), sub_atom(Name, 0, _, _, '__aux') ),
    (   is_fluent(M, Head) -> Role = fluent
    ;   marked(M, Head, impure) -> Role = impure
    ;   Role = pure
    ).
predicate_role(M, Goal, undefined) :-
    own_rule(M, _, Body, _),
    called_goal(M, Body, Goal),
    undefined_goal(M, Goal).
