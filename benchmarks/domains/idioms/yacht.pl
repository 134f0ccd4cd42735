% Little Yacht: four dice, eight boxes, two rerolls a turn.
:- fluent hand/1, rerolls/1, open/1.

hand([1,3,3,6]).
rerolls(2).
open(upper(4)). open(upper(5)). open(upper(6)).
open(two_pair). open(triple). open(run). open(yacht). open(chance).

sub([]) --> [].
sub([X|Xs]) --> [X], sub(Xs).
sub([_|Xs]) --> sub(Xs).

shape(H, Counts) :-
    clumped(H, Cs), pairs_values(Cs, Ns), sort(0, @>=, Ns, Counts).

run([_]).
run([A,B|T]) :- succ(A,B), run([B|T]).

points(upper(F), H, S) :- !, include(=:=(F), H, Fs), sumlist(Fs, S).
points(two_pair, H, 15) :- shape(H, [2,2]), !.
points(triple, H, S) :- shape(H, [N|_]), N >= 3, !, sumlist(H, S).
points(run, H, 25) :- run(H), !.
points(yacht, [X,X,X,X], 50) :- !.
points(chance, H, S) :- !, sumlist(H, S).
points(_, _, 0).

% all results of throwing the missing dice, with their multiplicities
throw_rest(Kept, Hand, Ways/All) :-
    length(Kept, K), N is 4-K, All is 6^N,
    findall(H, ( length(Ds, N), maplist(between(1,6), Ds),
                 append(Kept, Ds, H0), msort(H0, H) ), Hs),
    msort(Hs, Sorted), clumped(Sorted, Tally),
    member(Hand-Ways, Tally).

poss(score(C)) :- open(C).
poss(keep(K)) :-
    \+ rerolls(0), hand(H),
    setof(S, phrase(sub(H), S), Ss), member(K, Ss), K \= H.

outcome(keep(K), P, [-hand(_), +hand(H), -rerolls(R), +rerolls(R1)]) :-
    rerolls(R), R1 is R-1, throw_rest(K, H, P).
outcome(score(C), P, [-open(C), -hand(_), +hand(H), -rerolls(_), +rerolls(2)]) :-
    throw_rest([], H, P).

% points are a negative cost, since they depend on the hand before the throw
cost(score(C), Neg) :- hand(H), points(C, H, S), Neg is -S.

terminal :- \+ open(_).
metric(boxes_left, N) :- findall(x, open(_), L), length(L, N).
default(horizon, 24).
default(discount, 1.0).
