% Exams are booked into slots and rooms so that no student sits two at once.
% Bookings sometimes fall through, and two papers in one day count against the plan.

:- fluent booked/3, published/0.

default(horizon, 18).

booked(algebra, slot(mon, am), hall).

takes(amy,  [algebra, physics, logic]).
takes(ben,  [algebra, chemistry]).
takes(cleo, [history, french, logic]).
takes(dan,  [physics, chemistry, biology]).
takes(eve,  [french, biology]).
takes(finn, [algebra, history, logic]).
takes(gia,  [algebra, physics, french]).

room(hall, 5).
room(annex, 2).

slot(slot(Day, Half)) :-
    member(Day, [mon, tue, wed]),
    member(Half, [am, pm]).

sits(Student, Exam) :- takes(Student, Exams), member(Exam, Exams).

exams(Exams) :- setof(E, S^sits(S, E), Exams).

candidates(Exam, Students) :- setof(S, sits(S, Exam), Students).

clash(E1, E2) :-
    candidates(E1, As),
    candidates(E2, Bs),
    intersection(As, Bs, [_|_]).

pending(Pending) :-
    exams(All),
    exclude(is_booked, All, Pending).

is_booked(Exam) :- booked(Exam, _, _).

poss(book(Exam, Slot, Room)) :-
    pending([Exam|_]),
    candidates(Exam, Students),
    length(Students, N),
    room(Room, Seats), N =< Seats,
    slot(Slot),
    \+ booked(_, Slot, Room),
    \+ ( booked(Other, Slot, _), clash(Exam, Other) ).
poss(cancel(Exam)) :- is_booked(Exam).
poss(publish) :- pending([]).

event(room_lost(Exam)) :- \+ published, booked(Exam, _, hall).

outcome(book(Exam, Slot, Room), 0.9, [+booked(Exam, Slot, Room)]).
outcome(cancel(Exam), 1, [-booked(Exam, _, _)]).
outcome(publish, 1, [+published]).
outcome(room_lost(Exam), 0.02, [-booked(Exam, _, _)]).

cost(book(_, _, hall), 0.4).
cost(book(_, _, annex), 0.2).
cost(cancel(_), 0.5).

double_day(Student, Day) :-
    booked(Morning, slot(Day, am), _),
    booked(Afternoon, slot(Day, pm), _),
    sits(Student, Morning),
    sits(Student, Afternoon).

reward(30) :- published.
reward(-2) :- published, double_day(_, _).
reward(R) :- pending(Es), length(Es, N), R is -N / 10.

terminal :- published.

metric(double_days, N) :- findall(S-D, double_day(S, D), L), length(L, N).
