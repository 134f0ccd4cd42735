% Inspecting is worth 9 and selling 5: nobody has to open a wrong door.

:- fluent at/1.
at(start).
poss(sell) :- at(start).
poss(inspect) :- at(start).
poss(open(N)) :- at(doors), between(1,12,N).
outcome(sell,1,[-at(start),+at(sold)]).
outcome(inspect,1,[-at(start),+at(doors)]).
outcome(open(7),0.9,[-at(doors),+at(prize)]).
outcome(open(7),0.1,[-at(doors),+at(empty)]).
outcome(open(N),1,[-at(doors),+at(pit)]) :- N \== 7.
reward(5) :- at(sold).
reward(10) :- at(prize).
reward(-10000) :- at(pit).
terminal :- \+ at(start), \+ at(doors).
default(discount,1).
