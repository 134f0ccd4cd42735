% How `mcap replay` draws a state.

picture_node(P) :- position(P).
picture_edge(P, Q) :- edge(P, Q).

picture_mark(P, safe) :- safe(P).
picture_mark(P, fire) :- fire(P).

picture_token(R, robot, P)  :- at(R, P).
picture_token(V, victim, P) :- victim_at(V, P).
picture_token(V, victim, R) :- carrying(R, V).

picture_style(safe,   '#4cc38a', square).
picture_style(fire,   '#f4623a', diamond).
picture_style(robot,  '#2563eb', square).
picture_style(victim, '#fcd34d', circle).
