% The station's split-flap board is worn out, and I work it by hand.
% The board is a string.  Nudging a flap moves it on through the alphabet,
% sometimes too far, and a passing train may shake one loose.

:- fluent board/1, wanted/1, jammed/1, minutes/1, logged/1.

board("AAAAAA").
wanted("BEDALE").
minutes(0).

town("BEDALE").  town("DUNDEE").  town("EXETER").
town("HEXHAM").  town("DIDCOT").  town("BANGOR").

flap_name(I, Name) :- format(atom(Name), "flap_~d", [I]).
flap_index(Name, I) :- atom_concat(flap_, Digits, Name), atom_number(Digits, I).

flap(I) :- board(B), string_length(B, N), between(1, N, I).

turned(Old, I, By, New) :-
    string_code(I, Old, C),
    C1 is 0'A + (C - 0'A + By) mod 26,
    Before is I - 1,
    sub_string(Old, 0, Before, _, Left),
    sub_string(Old, I, _, 0, Right),
    format(string(New), "~s~c~s", [Left, C1, Right]).

gap(I, Gap) :-
    board(B), wanted(W), flap(I),
    string_code(I, B, Have), string_code(I, W, Want),
    Gap is (Want - Have) mod 26.

readable :- aggregate_all(count, gap(_, 0), N), N >= 5.

log_entry(Entry) :-
    wanted(W), string_lower(W, Lower), minutes(M),
    Hour is 6 + M // 60, Min is M mod 60,
    format(atom(Time), "~d:~|~`0t~d~2+", [Hour, Min]),
    atomic_list_concat([Lower, Time], '@', Entry).

push(nudge, 1, 0.85).  push(nudge, 2, 0.1).
push(spin, 4, 0.25).   push(spin, 5, 0.5).   push(spin, 6, 0.25).
push(back, -1, 0.6).

poss(work(Name, How)) :-
    flap(I), flap_name(I, Name), \+ jammed(Name), member(How, [nudge, spin, back]).
poss(oil(Name)) :- jammed(Name).
poss(announce) :- readable.

event(clock).
event(train).
event(jam(Name)) :- flap(I), flap_name(I, Name), \+ jammed(Name).

outcome(work(Name, How), P, [-board(B), +board(B1)]) :-
    flap_index(Name, I), push(How, By, P), board(B), turned(B, I, By, B1).
outcome(oil(Name), 0.8, [-jammed(Name)]).
outcome(announce, 1/5, [-wanted(W), +wanted(Next), +logged(Entry)]) :-
    wanted(W), log_entry(Entry), town(Next), Next \== W.
outcome(clock, 1, [-minutes(M), +minutes(M1)]) :- minutes(M), plus(M, 2, M1).
outcome(train, 0.01, [-board(B), +board(B1)]) :- board(B), flap(I), turned(B, I, 1, B1).
outcome(jam(Name), 0.01, [+jammed(Name)]).

cost(announce, -40).

reward(R) :- gap(_, G), R is -min(G, 26 - G) / 20.

terminal :- minutes(M), M >= 240.

metric(announced, N) :- aggregate_all(count, logged(_), N).

default(horizon, 10).
