% A dinghy sails a triangular course in a shifting wind and a turning tide. Positions are real
% numbers in metres, and bearings are degrees from north. Tacks are slow and gusts can capsize.

:- fluent boat/3, wind/2, leg/1, clock/1, capsized/0.

boat(0.0, 0.0, 45).     % x, y, heading
wind(0, 12).            % from, knots
leg(1).
clock(0).

mark(1, 0, 600).
mark(2, 400, 300).
mark(3, 0, 0).

% Boat speed as a fraction of wind speed, by angle off the wind.
polar([0-0.0, 30-0.05, 45-0.38, 90-0.55, 135-0.5, 180-0.35]).

interpolate([X0-Y0, X1-Y1|_], X, Y) :- X =< X1, !, Y is Y0 + (Y1-Y0)*(X-X0)/(X1-X0).
interpolate([_|T], X, Y) :- interpolate(T, X, Y).

relative(H, A) :- wind(From, _), A is (H-From+180) mod 360 - 180.
changes_side(H) :- boat(_, _, Old), relative(Old, A), relative(H, B), A*B < 0.
tide(Drift) :- clock(T), Drift is 12*cos(2*pi*T/50).

distance_to_mark(D) :- leg(L), mark(L, MX, MY), boat(X, Y, _), D is sqrt((MX-X)**2 + (MY-Y)**2).

advance(H, X1, Y1) :-
    boat(X, Y, _), wind(_, Knots), relative(H, A), Off is abs(A),
    polar(Table), interpolate(Table, Off, Frac), tide(Drift),
    (changes_side(H) -> Loss = 0.6 ; Loss = 1.0),
    Run is 15*Knots*Frac*Loss,
    X1 is X + Run*sin(H*pi/180) + Drift,
    Y1 is Y + Run*cos(H*pi/180).

risk(H, P) :- wind(_, K), (changes_side(H) -> P is max(0, K-11)/40 ; P is max(0, K-15)/100).

poss(right_boat) :- capsized.
poss(steer(H)) :- \+ capsized, between(0, 23, I), H is 15*I, relative(H, A), abs(A) >= 40.

outcome(right_boat, 0.6, [-capsized]).
outcome(steer(H), P, [-boat(_,_,_), +boat(X,Y,H)]) :- risk(H, Q), P is 1-Q, advance(H, X, Y).
outcome(steer(H), P, [+capsized]) :- risk(H, P), P > 0.
outcome(shift, P, [-wind(D,K), +wind(D1,K1)]) :-
    wind(D, K),
    member(DD-P1, [(-10)-0.25, 0-0.5, 10-0.25]),
    member(DK-P2, [(-2)-0.25, 0-0.5, 2-0.25]),
    D1 is (D+DD) mod 360, K1 is max(4, min(22, K+DK)), P is P1*P2.
outcome(rounding, 1, [-leg(L), +leg(M)]) :- leg(L), M is L+1.
outcome(tick, 1, [-clock(T), +clock(U)]) :- clock(T), U is T+1.

event(shift).
event(tick).
event(rounding) :- distance_to_mark(D), D < 60.

terminal :- leg(4).
reward(100) :- terminal.
reward(R) :- distance_to_mark(D), leg(L), R is -(D + 500*(3-L))/1000.

default(horizon, 40).
