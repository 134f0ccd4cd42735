% A key-value store has eight shards that share one disk.
% Writes leave small files in a shard, and every file slows that shard's reads.
% A minor compaction merges the small files into one large file, and a major one
% merges everything but leaves the disk in debt for longer. Debt slows all traffic.
% Shards heat up and cool down, and writes stall in a shard with too many small files.
:- fluent files/3, hot/1, debt/1, traffic/1.
default(steps, 40).
default(discount, 0.97).

% files(Shard, Small, Large)
files(a, 3, 2).  files(b, 1, 1).  files(c, 5, 3).  files(d, 0, 4).
files(e, 2, 1).  files(f, 4, 2).  files(g, 1, 3).  files(h, 2, 2).
hot(a).  hot(e).
debt(0).  traffic(2).

profile(a, 3, 0.30).  profile(b, 1, 0.35).  profile(c, 2, 0.20).  profile(d, 4, 0.10).   % reads, writes
profile(e, 1, 0.40).  profile(f, 2, 0.25).  profile(g, 3, 0.15).  profile(h, 1, 0.20).
reads(S, R) :- profile(S, Base, _), ( hot(S) -> R is 3 * Base ; R = Base ).
writes(S, P) :- profile(S, _, Base), ( hot(S) -> P is 2 * Base ; P = Base ).

work(minor(S), W) :- files(S, Small, _), W is 1 + Small // 3.
work(major(S), W) :- files(S, Small, Large), W is 3 + Small // 3 + Large.
work(rest, 0).
merged(minor(S), S, N) :- files(S, _, Large), N is Large + 1.
merged(major(S), S, 1).

poss(rest).
poss(minor(S)) :- files(S, Small, _), Small > 0.
poss(major(S)) :- files(S, _, _).

outcome(Job, P, [-files(S, _, _), +files(S, 0, N), -debt(D), +debt(E)]) :-
    merged(Job, S, N), work(Job, W), debt(D), member(Extra-P, [0-0.75, 2-0.25]), E is min(30, D + W + Extra).
outcome(flush(S), P, [-files(S, N, L), +files(S, M, L)]) :- writes(S, P), files(S, N, L), M is N + 1.
outcome(fashion(S), 0.1, [-hot(S)]) :- hot(S).
outcome(fashion(S), 0.035, [+hot(S)]) :- \+ hot(S).
outcome(disk, 1, [-debt(D), +debt(E)]) :- debt(D), traffic(T), E is max(0, D - (5 - T)).
outcome(tide, 0.15, [-traffic(T), +traffic(U)]) :- traffic(T), member(D, [-1, 1]), U is T + D, between(1, 3, U).

event(flush(S)) :- files(S, Small, _), Small < 8.
event(fashion(S)) :- profile(S, _, _).
event(disk).
event(tide).

reward(-0.04 * T * R * (Small + Large)) :- traffic(T), files(S, Small, Large), reads(S, R).
reward(-8) :- files(_, 8, _).
reward(-0.5 * T * D) :- traffic(T), debt(D).

% Head off stalls first. Otherwise, if the disk has time, save the most reads per unit of work.
worth(Job, V) :-
    poss(Job), merged(Job, S, Left), files(S, Small, Large), reads(S, R), work(Job, W),
    Saved is Small + Large - Left, Saved >= 2, V is R * Saved / (W + 1).
rule_action(A) :-
    (   member(N, [8, 7]), files(S, N, _) -> A = minor(S)
    ;   debt(D), D =< 1, findall(V-Job, worth(Job, V), Jobs), sort(0, @>=, Jobs, [_-Best|_]) -> A = Best
    ;   A = rest ).
