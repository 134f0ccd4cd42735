% An intensive care unit has ten beds, and patients have a severity from 1 to 5.
% Each shift the unit may step one patient down to the ward, accept up to two
% planned operations, and hire agency nurses. Emergencies come at random and
% are sent away at a high cost if no bed is free. Patients stepped down too early
% come to harm, and everyone recovers more slowly when the nurses are overloaded.
:- fluent patient/2, waiting_list/1, pressure/1, agency/1, turned_away/1.
default(steps, 35).
default(discount, 1).

patient(1, 4).  patient(2, 2).  patient(3, 3).  patient(4, 1).  patient(5, 5).  patient(6, 2).
waiting_list(5).  pressure(calm). agency(0).

free_beds(Bs) :- findall(B, (between(1, 10, B), \+ patient(B, _)), Bs).
workload(W) :- aggregate_all(sum(S), patient(_, S), W).
overloaded :- workload(W), agency(N), W > 19 + 5 * N.
harm(1, 1).  harm(2, 6).  harm(3, 16).  harm(4, 35).  harm(5, 60).
emergencies(calm, [4], 0.3).   emergencies(calm, [3, 4], 0.06).
emergencies(surge, [5], 0.4).  emergencies(surge, [3, 4], 0.35).
admit([], _, []).
admit([_|Ss], [], [+turned_away(N)|Es]) :- length(Ss, N), admit(Ss, [], Es).
admit([S|Ss], [B|Bs], [+patient(B, S)|Es]) :- admit(Ss, Bs, Es).

poss(shift(Out, Planned, Nurses)) :-
    free_beds(Bs), length(Bs, Free), waiting_list(W),
    ( Out = nobody, Room = Free ; patient(Out, _), Room is Free + 1 ),
    Most is min(2, min(W, Room)), between(0, Most, Planned), between(0, 3, Nurses).

outcome(shift(Out, Planned, Nurses), 1, [-turned_away(_), -agency(_), +agency(Nurses), -patient(Out, _), -waiting_list(W), +waiting_list(V)|Es]) :-
    waiting_list(W), V is W - Planned, free_beds(Free),
    ( Out == nobody -> Beds = Free ; Beds = [Out|Free] ),
    findall(2, between(1, Planned, _), New), admit(New, Beds, Es).
outcome(course(B), P, Es) :-
    patient(B, S), ( overloaded -> P = 0.17 ; P = 0.38 ), T is S - 1,
    ( T =:= 0 -> Es = [-patient(B, S)] ; Es = [-patient(B, S), +patient(B, T)] ).
outcome(course(B), P, [-patient(B, S), +patient(B, T)]) :-
    patient(B, S), S < 5, T is S + 1, ( overloaded -> P = 0.17 ; P = 0.07 ).
outcome(emergency, P, Es) :- pressure(X), emergencies(X, Cases, P), free_beds(Bs), admit(Cases, Bs, Es).
outcome(referral, 0.65, [-waiting_list(W), +waiting_list(V)]) :- waiting_list(W), V is W + 1.
outcome(season, 0.08, [-pressure(calm), +pressure(surge)]) :- pressure(calm).
outcome(season, 0.2, [-pressure(surge), +pressure(calm)]) :- pressure(surge).

event(course(B)) :- patient(B, _).
event(emergency).  event(referral).  event(season).

cost(shift(Out, _, _), H) :- patient(Out, S), harm(S, H).
cost(shift(_, Planned, _), -8 * Planned).
cost(shift(_, _, Nurses), 2 * Nurses).
reward(-30) :- turned_away(_).
reward(-0.2 * W) :- waiting_list(W).
reward(-2) :- patient(_, 5).

% Step down the fittest when beds are short, keep a reserve, and hire when overloaded.
step_down(Free, Out) :-
    findall(S-B, patient(B, S), Ps), sort(Ps, [S-Out|_]),
    ( S =:= 1, Free =< 3 ; S =:= 2, Free =< 1, pressure(surge) ; S =< 2, Free =:= 0 ; S =:= 3, Free =:= 0, pressure(surge) ), !.
step_down(_, nobody).
rule_action(shift(Out, Planned, Nurses)) :-
    free_beds(Bs), length(Bs, Free), step_down(Free, Out),
    ( patient(Out, S) -> Room is Free + 1 ; S = 0, Room = Free ),
    ( pressure(surge) -> Reserve = 3 ; Reserve = 2 ),
    waiting_list(W), Planned is max(0, min(min(2, W), Room - Reserve)),
    workload(Load), Nurses is max(0, min(3, ceiling((Load - S + 2 * Planned - 19) / 5))).
