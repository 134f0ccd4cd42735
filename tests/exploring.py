"""A small domain, shared by the tests of the REPL, of recordings and of the replay page."""

import io

RULES = """\
:- fluent at/1, wet/1.
room(hall).  room(lab).  room(attic).
door(hall, lab).  door(lab, hall).
at(hall).  wet(lab).
poss(go(To)) :- at(From), door(From, To).
poss(mop) :- at(R), wet(R).
poss(wait).
outcome(go(To), 1, [-at(From), +at(To)]) :- at(From).
outcome(mop, 1, [-wet(R)]) :- at(R).
reward(-1) :- wet(_).
metric(wet_rooms, N) :- aggregate_all(count, wet(_), N).
default(horizon, 4).  default(playouts, 30).  default(steps, 4).
endless :- endless.
quits :- halt.
"""

PROGRAM = """\
while (wet(_)) {
  if (at(R), wet(R)) { mop }
  else { any }
};
go(hall)
"""

PYTHON = ("--engine", "python")


def write_office(folder, rules=RULES, program=PROGRAM):
    folder.mkdir(exist_ok=True)
    (folder / "domain.pl").write_text(rules, encoding="utf-8")
    (folder / "main.mcap").write_text(program, encoding="utf-8")
    return folder


def run_repl(cli, monkeypatch, script, *arguments):
    data = script if isinstance(script, bytes) else script.encode()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    return cli("repl", *arguments, *PYTHON)
