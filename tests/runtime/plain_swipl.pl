% The Prolog half of plain_swipl.py. It calls built-ins alone, since a library that is already
% loaded can change how a domain is compiled.
:- module(plain_swipl, []).
:- set_module(base(system)).

main :-
    current_prolog_flag(argv, [Domain, Questions, Answers]),
    open(Questions, read, In, [encoding(utf8)]),
    open(Answers, write, Out, [encoding(utf8)]),
    read(In, question(Fluents, States, Goals)),
    load_files(user:Domain, [encoding(utf8)]),
    forall(element(Facts, States), (enter(Fluents, Facts), answer(Goals, Out))),
    close(Out).

element(X, [Y|Ys]) :- ( X = Y ; element(X, Ys) ).

parse(Text, Term, Names) :- term_string(Term, Text, [module(user), variable_names(Names)]).

enter(Fluents, Texts) :-
    forall(element(Name/Arity, Fluents), (functor(Head, Name, Arity), retractall(user:Head))),
    findall(Fact, (element(Text, Texts), parse(Text, Fact, _)), Facts),
    sort(Facts, Sorted),
    forall(element(Fact, Sorted), assertz(user:Fact)),
    abolish_all_tables.

answer(Goals, Out) :-
    say(Out, state, []),
    forall(optional(reward(R)), (Value is float(R), say(Out, reward, [Value]))),
    forall(optional(poss(Action)), say(Out, poss, [Action])),
    ( optional(terminal) -> say(Out, terminal, []) ; true ),
    forall(element(Text, Goals), solutions(Text, Out)).

optional(Goal) :-
    functor(Goal, Name, Arity),
    current_predicate(user:Name/Arity),
    call(user:Goal).

solutions(Text, Out) :-
    parse(Text, Goal, Names),
    findall(Names, user:Goal, Solutions),
    say(Out, goal, []),
    forall(element(Solution, Solutions),
           ( say(Out, solution, []),
             forall(element(Name = Value, Solution), say(Out, binding, [Name, Value])) )).

% A quoted term holds neither a tab nor a line end.
say(Out, Tag, Terms) :-
    write(Out, Tag),
    forall(element(Term, Terms), format(Out, "\t~q", [Term])),
    nl(Out).
