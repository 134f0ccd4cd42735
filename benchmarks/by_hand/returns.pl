% The return and the length of each of the baseline's rollouts, until they have taken STEPS steps.
%
%     swipl -O benchmarks/by_hand/returns.pl DOMAIN.pl FACTS.pl HORIZON STEPS

:- module(returns, []).
:- use_module('../baseline').
:- initialization(main, main).

main([Domain, Facts, HorizonText, StepsText]) :-
    % With no time to run, the baseline only loads the domain.
    with_output_to(string(_), baseline:main([Domain, Facts, '0', '0'])),
    findall(Fact, ( baseline:fluent_head(Fact), user:Fact ), Start),
    maplist(atom_number, [HorizonText, StepsText], [Horizon, Steps]),
    set_random(seed(1)),
    rollouts(Start, Horizon, Steps).

rollouts(_, _, Steps) :- Steps =< 0, !.
rollouts(Start, Horizon, Steps) :-
    forall(baseline:fluent_head(Head), retractall(user:Head)),
    forall(member(Fact, Start), assertz(user:Fact)),
    sort_state,
    once(baseline:rollout(Horizon, returns:sort_state, 0, Return, Left)),
    Length is Horizon - Left,
    format("~w ~w~n", [Return, Length]),
    Rest is Steps - max(1, Length),
    rollouts(Start, Horizon, Rest).

% A domain may rely on the standard order of facts, as the runs of cards.pl do.
% The baseline by itself leaves them in the order of their addition.
sort_state :-
    forall(( baseline:fluent_head(Head), findall(Head, user:Head, Facts),
             msort(Facts, Sorted), Sorted \== Facts ),
           ( retractall(user:Head), forall(member(Fact, Sorted), assertz(user:Fact)) )).
