% A steel shop cuts pieces to order from bars of length 24, kept on four racks.
% Each step the saw cuts one or two orders from one bar, or a rack gets a new bar
% and its remnant is scrapped. Orders arrive at random on a board with seven places.
% Rush orders pay more, cost more while they wait, and are withdrawn sooner.
% Now and then a cut is spoilt, which uses up the steel and fills no order.
:- fluent bar/2, order/3, spoilt/1.
default(steps, 40).
default(discount, 0.99).

bar(1, 24).  bar(2, 17).  bar(3, 11).  bar(4, 6).
order(1, 7, normal).  order(2, 10, rush).  order(3, 4, normal).  order(4, 13, normal).

demand(3, 0.15).  demand(4, 0.2).  demand(6, 0.2).  demand(7, 0.2).  demand(10, 0.15).  demand(13, 0.1).
% grade(Name, Share, PricePerLength, WaitingCost, ChanceOfWithdrawal)
grade(normal, 0.7, 1.0, 0.15, 0.03).
grade(rush, 0.3, 1.6, 0.8, 0.15).

batch([O]) :- order(O, _, _).
batch([O, P]) :- order(O, _, _), order(P, _, _), O < P.
needs(Os, Total) :- aggregate_all(sum(L), (member(O, Os), order(O, L, _)), Total).
pays(Os, Sum) :- aggregate_all(sum(L * Price), (member(O, Os), order(O, L, G), grade(G, _, Price, _, _)), Sum).
remnant(R, Os, Left) :- bar(R, Len), needs(Os, Total), Left is Len - Total.

poss(wait).
poss(new_bar(R)) :- bar(R, _).
poss(cut(R, Os)) :- batch(Os), remnant(R, Os, Left), Left >= 0.

outcome(wait, 1, [-spoilt(_)]).
outcome(new_bar(R), 1, [-spoilt(_), -bar(R, _), +bar(R, 24)]).
outcome(cut(R, Os), 0.94, [-spoilt(_), -bar(R, _), +bar(R, Left)|Done]) :-
    remnant(R, Os, Left), findall(-order(O, L, G), (member(O, Os), order(O, L, G)), Done).
outcome(cut(R, Os), 0.06, [-spoilt(_), +spoilt(Sum), -bar(R, _), +bar(R, Left)]) :-
    remnant(R, Os, Left), pays(Os, Sum).
outcome(enquiry(O), 0.26 * P * Share, [+order(O, L, G)]) :- demand(L, P), grade(G, Share, _, _, _).
outcome(withdrawal(O), P, [-order(O, L, G)]) :- order(O, L, G), grade(G, _, _, _, P).

event(enquiry(O)) :- between(1, 7, O), \+ order(O, _, _).
event(withdrawal(O)) :- order(O, _, _).

cost(new_bar(_), 12).
cost(cut(_, _), 1).
cost(cut(_, Os), -Sum) :- pays(Os, Sum).
reward(-Sum) :- spoilt(Sum).
reward(-W) :- order(_, _, G), grade(G, _, _, W, _).

% Take the best-paying cut, favouring rush orders and tight fits and avoiding useless stubs.
% Replace the shortest bar when it is spent and the cuts on offer are poor, or when nothing fits.
merit(cut(R, Os), M) :-
    poss(cut(R, Os)), pays(Os, Sum), remnant(R, Os, Left),
    aggregate_all(count, (member(O, Os), order(O, _, rush)), Rush),
    ( Left < 3 -> Waste = Left ; Waste is 1.5 + 0.05 * Left ), M is Sum + 3 * Rush - 2 * Waste.
rule_action(A) :-
    findall(M-Cut, merit(Cut, M), Cuts), sort(0, @>=, Cuts, Ranked),
    findall(L-R, bar(R, L), Bars), sort(Bars, [Len-Rack|_]),
    (   Ranked = [Top-Best|_], ( Top >= 6 ; Len >= 3 ) -> A = Best
    ;   ( Len < 3 ; order(_, _, _), Len < 7 ; order(_, _, rush) ) -> A = new_bar(Rack)
    ;   A = wait ).
