% A dealer makes a market in a short bond and a long bond.
% Each step the dealer sets a bid and an offer for both, or spends the step on a hedge.
% Tight quotes trade often for a thin margin, and wide ones rarely for a fat one.
% Clients lean to buying or selling for a while, and prices drift the same way.
% Positions are marked to market and charged for their joint interest rate risk.
:- fluent position/2, price/2, last_move/2, mood/1, volatility/1.
default(steps, 40).
default(discount, 1).

position(short, 3).  position(long, -4).
price(short, 100).   price(long, 100).
mood(0).  volatility(1).

duration(short, 1).  duration(long, 2).
lot(short, 2).       lot(long, 1).
width(tight, 0.6, 1.0).  width(wide, 0.22, 2.0).  width(off, 0, 0).   % chance of a trade, margin
side(Bond, Sign, Width, P, Margin) :-
    width(Width, Base, M), mood(Mood), position(Bond, N), lot(Bond, Lot), duration(Bond, D),
    ( abs(N + Sign * Lot) > 12 -> P = 0 ; P is Base * (1 - 0.2 * Sign * Mood) ), Margin is M * Lot * (1 + D) / 2.
% The change of position, its chance, and the margin earned.
trades(Bond, Bid/Ask, Change, P, Earned) :-
    side(Bond, 1, Bid, PB, MB), side(Bond, -1, Ask, PA, MA), lot(Bond, Lot),
    member(B-QB, [1-PB, 0-(1 - PB)]), member(A-QA, [1-PA, 0-(1 - PA)]),
    P is QB * QA, P > 0, Change is Lot * (B - A), Earned is B * MB + A * MA.
exposure(X) :- position(short, S), position(long, L), X is S + 2 * L.

poss(quote(B1/A1, B2/A2)) :- width(B1, _, _), width(A1, _, _), width(B2, _, _), width(A2, _, _).
poss(hedge(Bond, Q)) :- position(Bond, N), member(Q, [-4, -2, 2, 4]), abs(N + Q) =< 12.

outcome(quote(QS, QL), P1 * P2, [-position(_, _), +position(short, S1), +position(long, L1)]) :-
    trades(short, QS, DS, P1, _), trades(long, QL, DL, P2, _),
    position(short, S), position(long, L), S1 is S + DS, L1 is L + DL.
outcome(hedge(Bond, Q), 1, [-position(Bond, N), +position(Bond, M)]) :- position(Bond, N), M is N + Q.
outcome(rates, P, [-price(_, _), +price(short, S1), +price(long, L1), -last_move(_, _), +last_move(short, DS), +last_move(long, DL)]) :-
    mood(M), volatility(V), member(Dir, [-1, 0, 1]), P is 1 / 3 + 0.06 * Dir * M,
    DS is Dir * V, DL is 2 * DS, price(short, S), price(long, L), S1 is S + DS, L1 is L + DL.
outcome(sentiment, 0.1, [-mood(M), +mood(N)]) :- mood(M), member(D, [-1, 1]), N is M + D, abs(N) =< 2.
outcome(nerves, P, [-volatility(V), +volatility(W)]) :- volatility(V), member(V-W-P, [1-2-0.06, 2-1-0.2]).
event(rates).  event(sentiment).  event(nerves).

cost(quote(QS, QL), -(P * Earned)) :- member(Bond-Q, [short-QS, long-QL]), trades(Bond, Q, _, P, Earned).
cost(hedge(Bond, Q), 0.4 * D * abs(Q)) :- duration(Bond, D).
reward(0.25 * N * D) :- position(Bond, N), last_move(Bond, D).
reward(-0.04 * V * V * X * X) :- exposure(X), volatility(V).
reward(-0.05 * abs(N)) :- position(_, N).

% Quote tight when flat, back off the side that adds risk, and hedge a large exposure.
skew(Risk, W) :- ( Risk >= 5 -> W = off ; Risk >= 2 -> W = wide ; W = tight ).
lean(Bond, Bid/Ask) :-
    exposure(X), volatility(V), mood(M), position(Bond, N),
    Risk is V * (X - M) + N / 4, skew(Risk, Bid), Opposite is -Risk, skew(Opposite, Ask).
rule_action(A) :-
    exposure(X), volatility(V), Q is -4 * sign(X),
    (   abs(X) >= 7, V * abs(X) >= 12, member(Bond, [long, short]), poss(hedge(Bond, Q))
    ->  A = hedge(Bond, Q)
    ;   lean(short, QS), lean(long, QL), A = quote(QS, QL) ).
