:- module(portfolio, [poss/1, outcome/3, event/1, reward/1, cost/2, metric/2, default/2]).

/** <module> Monthly rebalancing under regime switching

Holdings are whole currency units; utility is log wealth less a
penalty on concentration (Herfindahl index).
*/

:- use_module(library(assoc)).
:- use_module(library(pairs)).
:- use_module(library(error)).

:- fluent book/1, regime/1.

book([bonds-2000, cash-5000, equity-2000, gold-1000]).
regime(bull).

lot(1000).

%!  scenario(?Regime, ?Probability, ?NextRegime, ?Returns) is nondet.
scenario(bull, 0.60, bull, [equity= 0.04, bonds= 0.002, gold= -0.01]).
scenario(bull, 0.30, bull, [equity= -0.01, bonds= 0.005, gold= 0.01]).
scenario(bull, 0.10, bear, [equity= -0.05, bonds= 0.010, gold= 0.02]).
scenario(bear, 0.50, bear, [equity= -0.06, bonds= 0.008, gold= 0.03]).
scenario(bear, 0.25, bear, [equity= 0.02, bonds= -0.010]).
scenario(bear, 0.25, bull, [equity= 0.06, gold= -0.04]).

holdings(Assoc) :-
    book(Pairs),
    list_to_assoc(Pairs, Assoc).

%!  credit(+Change:pair, +Before:assoc, -After:assoc) is det.
credit(Asset-Delta, A0, A) :-
    must_be(integer, Delta),
    get_assoc(Asset, A0, V0),
    V is V0 + Delta,
    put_assoc(Asset, A0, V, A).

grow(Returns, Asset-V0, Asset-V) :-
    (   memberchk(Asset=R, Returns)
    ->  V is round(V0 * (1 + R))
    ;   V = V0
    ).

wealth(W) :-
    book(Pairs),
    pairs_values(Pairs, Vs),
    foldl(plus, Vs, 0, W).

herfindahl(H) :-
    wealth(W),
    book(Pairs),
    foldl({W}/[_-V, S0, S]>>(S is S0 + (V/W)**2), Pairs, 0, H).

poss(hold).
poss(shift(From, To)) :-
    holdings(A),
    lot(Lot),
    gen_assoc(From, A, V),
    V >= Lot,
    assoc_to_keys(A, Keys),
    selectchk(From, Keys, Others),
    member(To, Others).

event(month).

outcome(shift(From, To), 1, [-book(_), +book(New)]) :-
    holdings(A0),
    lot(Lot),
    Debit is -Lot,
    foldl(credit, [From-Debit, To-Lot], A0, A),
    assoc_to_list(A, New).
outcome(month, P, [-book(Old), +book(New), -regime(R0), +regime(R)]) :-
    regime(R0),
    book(Old),
    scenario(R0, P, R, Returns),
    maplist(grow(Returns), Old, New).

cost(shift(_, _), 0.005).

reward(U) :- wealth(W), herfindahl(H), U is log(W / 10000) - 0.03 * H.

metric(wealth, W) :- wealth(W).

default(horizon, 12).
default(discount, 0.99).
