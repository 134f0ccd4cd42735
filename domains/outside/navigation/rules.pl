% For Navigation_MDP_ippc2011, any instance.

exit(_, Y, move_north) :- north(Y, _).
exit(_, Y, move_south) :- south(Y, _).
exit(X, _, move_east)  :- east(X, _).
exit(X, _, move_west)  :- west(X, _).
