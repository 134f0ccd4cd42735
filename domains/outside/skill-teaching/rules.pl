% For SkillTeaching_MDP_ippc2011 and _ippc2014, any instance.

best_lesson(Best) :- aggregate_all(max(Rate, Lesson), lesson(Lesson, Rate), max(_, Best)).

% Rate is the skill's weight over the lessons that its next level takes on average.
% Mastery counts double, since it also prepares for other skills.
lesson(Lesson, Rate) :-
    \+ updateturn(_),
    skill_weight(S, Weight), \+ proficiencyhigh(S),
    chances(S, First, ToMedium, ToHigh),
    (   proficiencymed(S)
    ->  Lesson = askprob(S), Rate is 2 * Weight * ToHigh * ToMedium / (1.001 + ToMedium - ToHigh)
    ;   Lesson = First, Rate is Weight * ToMedium
    ).

chances(S, First, ToMedium, ToHigh) :-
    (   pre_req(Before, S), \+ proficiencyhigh(Before)
    ->  First = askprob(S), unprepared(S, ToMedium, ToHigh)
    ;   First = givehint(S), ToMedium = 1.0, prob_all_pre_med(S, ToHigh)
    ).

:- table unprepared/3.
unprepared(S, ToMedium, ToHigh) :-
    prob_per_pre(S, P), prob_per_pre_med(S, Q), aggregate_all(count, pre_req(_, S), N),
    ToMedium is min(1.0, N * P), ToHigh is min(1.0, N * Q).
