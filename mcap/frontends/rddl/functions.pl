% The functions of a circuit, for conditions.pl. An instance gets only those that it uses.
% Where a number would be NaN there is none, so that comparisons fail. 1.0e150 stands for infinity.

rddl_function(abs, A, X) :- X is abs(A).
rddl_function(floor, A, X) :- X is float(floor(A)).
rddl_function(rint, A, X) :- Y is floor(A + 0.5), ( Y - A =:= 0.5 -> X is Y - Y mod 2 ; X = Y ).
rddl_function(sqrt, A, X) :- A >= 0, X is sqrt(A).
rddl_function(exp, A, X) :- X is exp(min(A, 345.0)).
rddl_function(log, A, X) :- ( A > 0 -> X is log(A) ; A =:= 0, X = -1.0e150 ).
rddl_function(lgamma, A, X) :- A > 0, X is lgamma(A).
rddl_function(sin, A, X) :- X is sin(A).
rddl_function(cos, A, X) :- X is cos(A).
rddl_function(tan, A, X) :- X is tan(A).
rddl_function(asin, A, X) :- abs(A) =< 1, X is asin(A).
rddl_function(acos, A, X) :- abs(A) =< 1, X is acos(A).
rddl_function(atan, A, X) :- X is atan(A).
rddl_function(sinh, A, X) :- X is sinh(max(-345.0, min(A, 345.0))).
rddl_function(cosh, A, X) :- X is cosh(min(abs(A), 345.0)).
rddl_function(tanh, A, X) :- X is tanh(A).

rddl_function(mul, A, B, X) :- X is max(-1.0e150, min(float(A) * B, 1.0e150)).
rddl_function(div, A, B, X) :-
    ( B =:= 0 -> A =\= 0, X is sign(A) * 1.0e150 ; X is float(A) / B ).
rddl_function(fmod, A, B, X) :-
    B =\= 0, P is rational(A), Q is rational(B), X is float(P - Q * truncate(P rdiv Q)).
rddl_function(min, A, B, X) :- X is min(A, B).
rddl_function(max, A, B, X) :- X is max(A, B).
rddl_function(pow, A, B, X) :-
    (   A =:= 0
    ->  ( B < 0 -> X = 1.0e150 ; X is 1.0 - sign(B) )
    ;   ( A > 0 -> true ; B =:= floor(B) ),
        (   B * log(abs(A)) < 345
        ->  X is float(A) ** B
        ;   X is float(sign(A)) ** B * 1.0e150
        )
    ).
