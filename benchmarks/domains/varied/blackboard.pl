% Six integers are on a blackboard. Replace two by their sum, difference, gcd or product modulo
% 997; a random small number then fills the gap. Primes, squares and coprime boards pay.

:- fluent numbers/1, latest/1.

numbers([4, 6, 9, 10, 15, 21]).
latest(1).

default(horizon, 25).

:- table prime/1, totient/2.

prime(N) :- N > 1, R is floor(sqrt(N)), \+ ( between(2, R, D), N mod D =:= 0 ).

totient(N, Phi) :- aggregate_all(count, ( between(1, N, K), gcd(N, K) =:= 1 ), Phi).

square(N) :- nth_integer_root_and_remainder(2, N, _, 0).

digit_sum(N, S) :- number_codes(N, Cs), foldl([C, A, B]>>(B is A + C - 0'0), Cs, 0, S).

palindrome(N) :- N > 9, number_codes(N, Cs), reverse(Cs, Cs).

operator(+).  operator(-).  operator(*).  operator(gcd).

value(Expr, V) :- V is max(1, abs(Expr) mod 997).

poss(write(Expr)) :-
    numbers(Ns),
    setof(A-B, R^( select(A, Ns, R), member(B, R), A >= B ), Pairs),
    member(X-Y, Pairs), operator(Op),
    Expr =.. [Op, X, Y].

event(refill).

outcome(write(Expr), 1, [-numbers(Ns), +numbers(Ms), -latest(_), +latest(V)]) :-
    Expr =.. [_|Operands], numbers(Ns),
    foldl(selectchk, Operands, Ns, Rest),
    value(Expr, V), msort([V|Rest], Ms).
% P(K) = 1/(K-1) - 1/K telescopes; the tail goes to 13.
outcome(refill, P, [-numbers(Ns), +numbers(Ms)]) :-
    between(2, 13, K),
    ( K < 13 -> P is 1 rdiv (K * (K - 1)) ; P is 1 rdiv 12 ),
    numbers(Ns), msort([K|Ns], Ms).

cost(write(A * B), C) :- C is (msb(A) + msb(B)) / 4.

reward(R) :- latest(N), prime(N), R is msb(N).
reward(R) :- latest(N), N > 1, square(N), digit_sum(N, R).
reward(3) :- latest(N), palindrome(N).
reward(R) :- latest(N), totient(N, Phi), R is Phi / N - 1.
reward(10) :-
    numbers(Ns),
    forall(( append(_, [A|Later], Ns), member(B, Later) ), gcd(A, B) =:= 1).
