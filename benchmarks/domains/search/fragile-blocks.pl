% Five blocks that may ruin what they are put on. The goal can be reached with chance 0.9.

:- fluent on/2, held/1, spent/1, ruined/1.
block(B) :- member(B,[b1,b2,b3,b4,b5]).
on(b1,b4). on(b4,b5). on(b5,table). on(b3,b2). on(b2,table).
free(B) :- block(B), \+ on(_,B), \+ held(B).
poss(take(B)) :- \+ held(_), free(B), \+ ruined(B).
poss(put(table)) :- held(_), \+ ruined(table).
poss(put(B)) :- held(_), free(B), \+ ruined(B).
risk(table,0.4) :- !.
risk(_,0.1).
outcome(take(B),1,[-on(B,X),+held(B)]) :- on(B,X).
outcome(put(X),1,[-held(B),+on(B,X)]) :- held(B), spent(B).
outcome(put(X),1-P,[-held(B),+on(B,X)]) :- held(B), \+ spent(B), risk(X,P).
outcome(put(X),P,[-held(B),+on(B,X),+spent(B),+ruined(X)]) :- held(B), \+ spent(B), risk(X,P).
terminal :- on(b2,b4), on(b4,table).
reward(1) :- terminal.
default(discount,1).
