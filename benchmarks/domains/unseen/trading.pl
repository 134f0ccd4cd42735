% A trader deals in two shares whose prices drift with a bull or bear market.
% Every deal pays a fee, and the score is the profit when the closing bell rings.

:- fluent cash/1, holding/2, prices/2, market/1, day/1.

default(horizon, 20).

cash(200.0).
holding(acme, 0).
holding(globex, 0).
prices(acme, [20.0, 19.5, 19.0]).      % newest first
prices(globex, [45.0, 46.0, 44.0]).
market(bull).
day(0).

last_day(20).
volatility(acme, 0.06).
volatility(globex, 0.025).
fee(0.5).

price(Share, P) :- prices(Share, [P|_]).

moving_average(Share, Avg) :-
    prices(Share, Ps), sumlist(Ps, Sum), length(Ps, N), Avg is Sum / N.

up_chance(Share, P) :-
    market(M),
    memberchk(M-Base, [bull-0.6, bear-0.35]),
    price(Share, Now), moving_average(Share, Avg),
    compare(Order, Now, Avg),
    momentum(Order, Push),
    P is Base + Push.

momentum(>, 0.08).
momentum(=, 0).
momentum(<, -0.08).

deal(Order, Share, Signed) :-
    Order =.. [Side, Share, N],
    ( Side = buy -> Signed = N ; Side = sell, Signed is -N ).

wealth(W) :-
    cash(C),
    findall(V, (holding(S, N), price(S, P), V is N * P), Vs),
    sumlist([C|Vs], W).

poss(hold).
poss(buy(S, N)) :- price(S, P), member(N, [1, 4]), cash(C), fee(F), N * P + F =< C.
poss(sell(S, N)) :- holding(S, Have), Have > 0, sort([1, Have], Ns), member(N, Ns).

event(tick(S)) :- volatility(S, _).
event(mood).
event(calendar).

outcome(Order, 1, [-cash(C), +cash(C1), -holding(S, H), +holding(S, H1)]) :-
    deal(Order, S, N),
    cash(C), holding(S, H), price(S, P), fee(F),
    C1 is C - N * P - F,
    H1 is H + N.
outcome(tick(S), P, [-prices(S, _), +prices(S, [New, A, B])]) :-
    prices(S, [A, B|_]),
    volatility(S, V),
    up_chance(S, Up),
    member(Sign-P, [1-Up, (-1)-(1 - Up)]),
    New is round(100 * A * exp(Sign * V)) / 100.0.
outcome(mood, 0.12, [-market(M), +market(M1)]) :- market(M), select(M, [bull, bear], [M1]).
outcome(calendar, 1, [-day(D), +day(D1)]) :- day(D), succ(D, D1).

terminal :- day(D), last_day(Last), D >= Last.

reward(Profit) :- terminal, wealth(W), Profit is W - 200.

metric(wealth, W) :- wealth(W).
