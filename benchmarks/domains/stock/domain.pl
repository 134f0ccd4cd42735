% Two products, one supplier, one day of lead time, a fixed cost for each order.
:- fluent stock/2, transit/2, day/1.
product(widget, 5.0, 2.0).   % name, price, unit cost
product(gadget, 9.0, 5.0).
capacity(30).
stock(widget, 8).  stock(gadget, 4).  transit(widget, 0). transit(gadget, 0).  day(0).
lot(0). lot(5). lot(10). lot(15).
position(P, N) :- stock(P, S), transit(P, T), N is S + T.
poss(order([widget-W, gadget-G])) :- lot(W), lot(G), position(widget, A), position(gadget, B), capacity(C), A + W =< C, B + G =< C.
default(horizon, 10). default(discount, 0.98). default(steps, 20).
