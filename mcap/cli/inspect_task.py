"""The command that shows what a domain was compiled to: inspect."""

from typing import Annotated

import typer

from mcap.cli import output
from mcap.cli.flags import DomainFlags, Json, ProgramFlags
from mcap.domain.compilation import compiled_task, reason_for
from mcap.errors import SourceLocation
from mcap.search.planner import Planner
from mcap.search.settings import Settings
from mcap.task.show import show_task
from mcap.task.task import statements


def inspect(
    source: DomainFlags,
    program_flags: ProgramFlags,
    engine: Annotated[
        str | None, typer.Option(metavar="NAME", help="The engine to compile for.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Print the whole task.")] = False,
    json: Json = False,
) -> None:
    """Show what a domain and its program compile to, and what stays in Prolog."""
    domain = source.load()
    loaded, program = domain.loaded, program_flags.load(domain)
    task = compiled_task(loaded, program)
    engine = Planner(domain, program, Settings(engine=engine)).settings.engine
    has_poss = loaded.prolog.defines("poss/1")
    actions = len(domain.query("poss(A)") if has_poss else domain.options(program).options)
    calls = [(note.place or SourceLocation(domain.name), note) for note in task.notes]
    calls.sort(key=lambda each: (each[0].file, each[0].line or 0))
    if json:
        listed = [
            {"file": place.file, "line": place.line, "goal": note.goal, "reason": reason_for(note)}
            for place, note in calls
        ]
        sizes = {"variables": len(task.fluents), "actions": actions}
        whole = {"task": show_task(task)} if full else {}
        output.say_json(sizes | {"seconds": loaded.store.seconds, "calls": listed} | whole)
        return
    if full:
        output.say(show_task(task) + "\n")
    counted = output.counted
    size = sum(len(list(statements(each.body))) for each in task.functions)
    rows = sum(map(len, task.tables.values()))
    output.say(
        f"{counted(len(task.fluents), 'fluent')}, with {counted(len(loaded.initial), 'fact')} "
        f"and {counted(actions, 'possible action')} at the start.\n"
        f"{counted(size, 'statement')} and {counted(rows, 'row')} of tables, "
        f"compiled for the {engine} engine in {loaded.store.seconds:.2f} s."
    )
    output.say("Left to SWI-Prolog:" if calls else "Nothing is left to SWI-Prolog.")
    for place, note in calls:
        along = ", with the whole query that reaches it" if note.whole else ""
        output.say(f"{place}: {note.goal}{along}\n  {reason_for(note)}")
