"""What RDDL's names are called in Prolog."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from mcap.errors import McapError, SourceLocation
from mcap.limits import Limits
from mcap.swipl.database import Database
from mcap.swipl.module import PrologModule
from mcap.terms.values import Value, to_text

NOOP = "noop"

_OURS = {
    ("poss", 1), ("outcome", 3), ("event", 1), ("reward", 1), ("cost", 2), ("terminal", 0),
    ("metric", 2), ("default", 2), ("action", 1), (NOOP, 0),
}  # fmt: skip


class Names:
    """Lower case, with `_` for `-`. A name that Prolog or MCAP has taken gains a final `_`."""

    def __init__(self, model: Any, limits: Limits) -> None:
        self._model = model
        arities = {name: self._arity(name) for name in model.variable_params if "'" not in name}
        wanted = [(_plain(name), arity) for name, arity in arities.items()]
        wanted += [(_plain(name), 1) for name in model.type_to_objects]
        wanted += [(_plain(name), -1) for name in model.object_to_type]
        self._taken = _OURS | _taken_by_prolog(wanted, limits)
        self.variables = {name: self._free(name, arity) for name, arity in arities.items()}
        variables = {(self.variables[name], arity) for name, arity in arities.items()}
        _refuse_twins({name: (self.variables[name], arities[name]) for name in arities})
        self._taken |= variables
        self.types = {name: self._free(name, 1) for name in model.type_to_objects}
        self.objects: dict[str, Value] = {
            name: int(name) if name.isdigit() else self._free(name, -1)
            for name in model.object_to_type
        }
        _refuse_twins(self.types)
        _refuse_twins(self.objects)

    def term(self, variable: str, objects: Iterable[str], *more: Value) -> Value:
        arguments = (*(self.objects[each] for each in objects), *more)
        return (self.variables[variable], *arguments) if arguments else self.variables[variable]

    def groundings(self, variable: str) -> list[tuple[str, ...]]:
        """In the order of pyRDDLGym's flattened arrays."""
        return list(self._model.ground_types(self._model.variable_params[variable]))

    def indicator(self, variable: str) -> str:
        return f"{to_text(self.variables[variable])}/{self._arity(variable)}"

    def _arity(self, variable: str) -> int:
        """A variable that is not Boolean has its value as a last argument."""
        has_value: bool = self._model.variable_ranges[variable] != "bool"
        return len(self._model.variable_params[variable]) + has_value

    def _free(self, name: str, arity: int) -> str:
        name = _plain(name)
        while (name, arity) in self._taken:
            name += "_"
        return name


def _plain(name: str) -> str:
    return name.lower().replace("-", "_")


def _taken_by_prolog(wanted: list[tuple[str, int]], limits: Limits) -> set[tuple[str, int]]:
    """Built-in predicates cannot be defined, and operators print in another form."""
    rules = "".join(f"{to_text(('wanted', *each))}.\n" for each in wanted)
    rules += """
        taken(Name, Arity) :- wanted(Name, Arity), current_op(_, _, Name).
        taken(Name, Arity) :- wanted(Name, Arity), Arity >= 0, current_predicate(system:Name/Arity).
    """
    prolog = PrologModule((), {"<names>": f":- dynamic wanted/2.\n{rules}"}, limits)
    goal = prolog.read_term("taken(_N, Arity), atom_string(_N, Text)", SourceLocation("<names>"))
    found = Database(prolog).show(goal, frozenset(), 0)
    return {(each["Text"].strip('"'), int(each["Arity"])) for each in found}


def _refuse_twins(renamed: dict[str, Any]) -> None:
    first: dict[Any, str] = {}
    for name, new in renamed.items():
        if first.setdefault(new, name) != name:
            raise McapError(f"the RDDL names {first[new]} and {name} would be the same in Prolog")
