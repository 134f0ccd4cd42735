% Directed evolution of a short gene. Each round edits one base, with some chance of a wrong base,
% while CpG sites decay. The protein should match a target, with no stop codon or cutting site.

:- fluent gene/1.

gene('ATGGCTCGTAAAGACTTCGGA').

default(horizon, 25).

target("MHWKEYG").
restriction_site('GAATTC').
restriction_site('GGATCC').

base('T', 0).  base('C', 1).  base('A', 2).  base('G', 3).

% The standard genetic code, in TCAG order.
code("FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG").

amino_acid(Codon, AA) :-
    maplist(base, Codon, [X, Y, Z]),
    Index is 16*X + 4*Y + Z + 1,
    code(Table), string_code(Index, Table, Code), char_code(AA, Code).

protein([AA|AAs]) --> [A, B, C], { amino_acid([A, B, C], AA) }, !, protein(AAs).
protein([]) --> [].

translated(AAs) :- gene(G), atom_chars(G, Bases), phrase(protein(AAs), Bases).

mutate(Gene, Pos, Base, Mutant) :-
    atom_chars(Gene, Bases),
    Seq =.. [seq|Bases],
    setarg(Pos, Seq, Base),
    Seq =.. [_|Changed],
    atom_chars(Mutant, Changed).

is_gc(B) :- memberchk(B, ['G', 'C']).

gc_content(Fraction) :-
    gene(G), atom_chars(G, Bases),
    partition(is_gc, Bases, Strong, _),
    length(Strong, N), atom_length(G, Len), Fraction is N / Len.

mismatches(N) :-
    translated(AAs), target(T), string_chars(T, Wanted),
    pairs_keys_values(Aligned, AAs, Wanted),
    exclude([X-Y]>>(X == Y), Aligned, Wrong), length(Wrong, N).

poss(edit(Pos, Base)) :-
    gene(G), sub_atom(G, Offset, 1, _, Old), Offset >= 3, Pos is Offset + 1,
    base(Base, _), Base \= Old.

event(deamination) :- gene(G), once(sub_atom(G, _, _, _, 'CG')).

outcome(edit(Pos, Wanted), P, [-gene(G), +gene(M)]) :-
    gene(G), base(Base, _),
    ( Base == Wanted -> P = 0.85 ; P = 0.05 ),
    mutate(G, Pos, Base, M).
outcome(deamination, 0.04, [-gene(G), +gene(M)]) :-
    gene(G), sub_atom(G, Offset, 2, _, 'CG'), succ(Offset, Pos), mutate(G, Pos, 'T', M).

cost(edit(_, Base), C) :- downcase_atom(Base, B), ( memberchk(B, [a, t]) -> C = 0.1 ; C = 0.2 ).

reward(R) :- mismatches(N), R is -N.
reward(-3) :- translated(AAs), memberchk(*, AAs).
reward(-2) :- gene(G), restriction_site(S), sub_atom(G, _, _, _, S).
reward(R) :- gc_content(F), R is -4 * abs(F - 0.5).

terminal :- mismatches(0).
