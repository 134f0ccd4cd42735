% Improvise a melody over a wandering bass, a note at a time, by the rules of first species
% counterpoint. Wide leaps may be sung wrong. The last six notes are remembered, newest first.

:- fluent melody/1, bass/1.

melody([note(c, 5)]).
bass([note(c, 3)]).

default(horizon, 32).

scale([c-0, d-2, e-4, f-5, g-7, a-9, b-11]).

midi(note(Name, Octave), M) :- scale(S), memberchk(Name-Pc, S), M is 12 * (Octave + 1) + Pc.

transpose_by(Steps, note(N0, O0), note(N, O)) :-
    scale(S), once(nth0(I0, S, N0-_)),
    K is I0 + Steps, divmod(K, 7, Carry, I),
    nth0(I, S, N-_), O is O0 + Carry.

within(Note, Low, High) :- maplist(midi, [Note, Low, High], [M, L, H]), between(L, H, M).

remember(Note, Old, New) :-
    ( length(Keep, 5), append(Keep, _, Old) -> New = [Note|Keep] ; New = [Note|Old] ).

intervals(Line, Is) :-
    reverse(Line, Sung), maplist(midi, Sung, Ms),
    findall(I, (nextto(A, B, Ms), I is B - A), Is).

harmony(Ago, H) :-
    melody(Ms), bass(Bs), nth0(Ago, Ms, M), nth0(Ago, Bs, B),
    midi(M, X), midi(B, Y), H is (X - Y) mod 12.

... --> [] | [_], ... .
step(Dir) --> [I], { between(1, 2, Size), abs(I) =:= Size, Dir is sign(I) }.
leap(Dir) --> [I], { abs(I) > 4, Dir is sign(I) }.

figure(run, 2) --> step(D), step(D), step(D).
figure(recovery, 2) --> leap(D), step(E), { D =:= -E }.
figure(lurch, -3) --> leap(D), leap(D).
figure(tritone, -4) --> [I], { abs(I) =:= 6 }.

poss(sing(Steps)) :-
    melody([Last|_]), between(-4, 4, Steps),
    transpose_by(Steps, Last, Next), within(Next, note(c, 4), note(a, 5)).

event(continuo).

outcome(sing(Steps), P, [-melody(Old), +melody(New)]) :-
    Slip is 0.04 * abs(Steps),
    ( P is 1 - Slip, Sung = Steps ; Slip > 0, P = Slip, Sung is Steps - sign(Steps) ),
    melody(Old), Old = [Last|_], transpose_by(Sung, Last, Note), remember(Note, Old, New).
outcome(continuo, 1/N, [-bass(Old), +bass(New)]) :-
    bass(Old), Old = [Last|_],
    setof(B, S^(member(S, [-4, -1, 1, 3]), transpose_by(S, Last, B),
                within(B, note(f, 2), note(a, 3))), Choices),
    length(Choices, N), member(Note, Choices), remember(Note, Old, New).

reward(R) :- harmony(0, H), ( memberchk(H, [3,4,8,9]) -> R = 3 ; memberchk(H, [0,7]) -> R = 1
                            ; R = -2 ).
reward(-5) :- harmony(0, H), harmony(1, H), memberchk(H, [0, 7]).
reward(R) :- melody(M), intervals(M, Is), phrase((..., figure(_, R)), Is).
reward(-1) :- melody(M), clumped(M, Runs), member(_-N, Runs), N > 2.
