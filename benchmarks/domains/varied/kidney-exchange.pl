% A kidney exchange. Patient-donor pairs join and leave a pool, and each month one cycle of two or
% three pairs may be tried. A last-minute crossmatch can fail, which rules that donation out.

:- fluent pair/4, ruled_out/2, next_id/1.

% pair(Id, PatientBlood, DonorBlood, Sensitisation)
pair(1, a, b, low).   pair(2, b, a, high).  pair(3, o, a, low).
pair(4, a, o, high).  pair(5, ab, a, high). pair(6, o, b, low).
pair(7, a, a, high).  pair(8, b, o, low).
next_id(9).

frequency(o, 0.44).  frequency(a, 0.40).  frequency(b, 0.11).  frequency(ab, 0.05).
sensitised(low, 0.7).  sensitised(high, 0.3).
crossmatch_ok(low, 0.9).  crossmatch_ok(high, 0.55).

abo(Donor, Patient) :- ( Donor == o ; Patient == ab ; Donor == Patient ), !.

gives(I, J) :-
    pair(I, _, Donor, _), pair(J, Patient, _, _), I \== J,
    abo(Donor, Patient), \+ ruled_out(I, J).

cycle([I, J]) :- gives(I, J), I < J, gives(J, I).
cycle([I, J, K]) :- gives(I, J), I < J, gives(J, K), I < K, gives(K, I).

arcs([First | Rest], Arcs) :-
    append(Rest, [First], Shifted),
    pairs_keys_values(Arcs, [First | Rest], Shifted).

passes(_-J, P0, P) :- pair(J, _, _, S), crossmatch_ok(S, Q), P is P0 * Q.
success(Cycle, P) :- arcs(Cycle, Arcs), foldl(passes, Arcs, 1, P).

removal(I, [-pair(I, _, _, _), -ruled_out(I, _), -ruled_out(_, I)]).

poss(wait).
poss(match(Cycle)) :- cycle(Cycle).

outcome(match(Cycle), P, Effects) :-
    success(Cycle, P), maplist(removal, Cycle, Lists), append(Lists, Effects).
% Donations are tested in order, up to the first failure.
outcome(match(Cycle), P, [+ruled_out(I, J)]) :-
    arcs(Cycle, Arcs), append(Before, [I-J | _], Arcs),
    foldl(passes, Before, 1, Reached), passes(I-J, 1, Q),
    P is Reached * (1 - Q).
outcome(arrival, P, [-next_id(N), +next_id(M), +pair(N, Patient, Donor, S)]) :-
    next_id(N), M is N + 1,
    frequency(Patient, P1), frequency(Donor, P2), sensitised(S, P3),
    P is 0.9 * P1 * P2 * P3.
outcome(departure(I), 0.03, Effects) :- removal(I, Effects).

event(arrival) :- findall(I, pair(I, _, _, _), Pool), length(Pool, N), N < 16.
event(departure(I)) :- pair(I, _, _, _).

% The benefit is the expected number of transplants.
cost(match(Cycle), C) :- success(Cycle, P), length(Cycle, N), C is 1 - 10 * N * P.
reward(-0.1) :- pair(_, _, _, low).
reward(-0.3) :- pair(_, _, _, high).

default(horizon, 24).
