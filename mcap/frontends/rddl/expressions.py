"""Grounds RDDL's expressions into a circuit. They have been checked for mistakes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any

from mcap.frontends.rddl.distributions import Coin, Die, Library, Value, chosen, drawn
from mcap.frontends.rddl.syntax import bound_variables, inner_expressions, subexpressions
from mcap.task.factored.circuit import Circuit, Gate, Signal, TooLarge

Bindings = dict[str, int]
"""For each variable, the place of its object in its type."""

Ground = Callable[[Bindings], Any]
Cell = Callable[[int], Signal]
"""From a place in pyRDDLGym's flattened array to what stands there."""

_MOST_BINDINGS = 8_000_000
_COMPARISONS = {"<": "lt", "<=": "le", ">": "lt", ">=": "le"}


class Unsupported(Exception):
    """`expression` has no circuit."""

    def __init__(self, what: str, expression: Any) -> None:
        super().__init__(what)
        self.expression = expression


class Expressions:
    """Turns each expression into a function of its variables, once."""

    def __init__(self, circuit: Circuit, model: Any, cells: Mapping[str, Cell]) -> None:
        self._circuit, self._model, self._cells = circuit, model, cells
        self._library = Library(circuit)
        self._bindings = 0
        self._made: dict[int, Ground] = {}

    def signal(self, expression: Any) -> Ground:
        """With all its chance drawn."""
        ground, circuit = self.value(expression), self._circuit
        return (lambda bound: drawn(circuit, ground(bound))) if _is_random(expression) else ground

    def value(self, expression: Any) -> Ground:
        if id(expression) not in self._made:
            self._made[id(expression)] = self._make(expression)
        return self._made[id(expression)]

    def _make(self, expression: Any) -> Ground:
        kind, op = expression.etype
        arguments, circuit = expression.args, self._circuit
        match kind:
            case "constant":
                constant = arguments if isinstance(arguments, bool) else float(arguments)
                return lambda _: constant
            case "pvar":
                return self._variable(expression)
            case "boolean" if op in "^&|":
                return self._junction(_operands(expression), op != "|")
            case "boolean" if op == "=>":
                test, then = map(self.signal, arguments)
                return lambda bound: (
                    (holds := test(bound)) is False
                    or circuit.some([circuit.negate(holds), then(bound)])
                )
            case "boolean" if len(arguments) == 1:
                return self._applied(circuit.negate, arguments)
            case "boolean" | "relational":
                return self._applied(partial(self._compare, op), arguments)
            case "arithmetic":
                return self._arithmetic(expression)
            case "aggregation":
                return self._aggregation(expression)
            case "control":
                return self._if(*arguments) if op == "if" else self._switch(*arguments)
            case "func" if op in self._library.functions:
                return self._applied(self._library.functions[op], arguments)
            case "randomvar" if op in ("KronDelta", "DiracDelta"):
                return self.value(arguments[0])
            case "randomvar" if "Discrete" in op:
                return self._discrete(op, arguments)
            case "randomvar" if op in self._library.distributions:
                return self._applied(self._library.distributions[op], arguments)
        raise Unsupported(op, expression)

    def _applied(self, function: Callable[..., Value], arguments: Sequence[Any]) -> Ground:
        parts = list(map(self.signal, arguments))
        return lambda bound: function(*[part(bound) for part in parts])

    def _compare(self, op: str, a: Signal, b: Signal) -> Signal:
        circuit = self._circuit
        if op in _COMPARISONS:
            return circuit.apply(_COMPARISONS[op], *((a, b) if op[0] == "<" else (b, a)))
        return circuit.negate(circuit.equal(a, b)) if op[0] == "~" else circuit.equal(a, b)

    def _place(self, name: str) -> int:
        return int(self._model.object_to_index[name.removeprefix("@")])

    def _size(self, kind: str) -> int:
        return len(self._model.type_to_objects[kind])

    def _variable(self, expression: Any) -> Ground:
        name, given = expression.args
        if name[0] == "?":
            return lambda bound: float(bound[name])
        if not given and name.removeprefix("@") in self._model.object_to_index:
            place = float(self._place(name))
            return lambda _: place
        cell, start, stride = self._cells[name], 0, 1
        variables, nested = [], []
        kinds = self._model.variable_params[name]
        for argument, kind in reversed(list(zip(given or (), kinds, strict=True))):
            if not isinstance(argument, str):
                nested.append((self.signal(argument), self._size(kind), stride))
            elif argument[0] == "?":
                variables.append((str(argument), stride))
            else:
                start += stride * self._place(argument)
            stride *= self._size(kind)

        def ground(bound: Bindings) -> Signal:
            place = start
            for variable, step in variables:
                place += step * bound[variable]
            if not nested:
                return cell(place)
            return self._select(cell, place, [(part(bound), *rest) for part, *rest in nested])

        return ground

    def _select(self, cell: Cell, place: int, nested: Sequence[Any]) -> Signal:
        """By arguments that are known only in a state."""
        if not nested:
            return cell(place)
        (index, size, stride), *rest = nested
        if not isinstance(index, Gate):
            return self._select(cell, place + stride * int(index), rest)
        self._spend(size)
        cases = [self._select(cell, place + stride * each, rest) for each in range(size)]
        return self._cases(index, cases)  # type: ignore[return-value]

    def _cases(self, index: Signal, cases: Sequence[Value]) -> Value:
        circuit, result = self._circuit, cases[-1]
        for place in reversed(range(len(cases) - 1)):
            result = chosen(circuit, circuit.equal(index, float(place)), cases[place], result)
        return result

    def _is_static(self, expression: Any) -> bool:
        kinds = self._model.variable_types
        return not _is_random(expression) and all(
            kinds.get(each.args[0], "non-fluent") == "non-fluent"
            for each in inner_expressions(expression)
            if each.etype[0] == "pvar"
        )

    def _junction(self, operands: Sequence[Any], neutral: bool) -> Ground:
        """Static parts come first, since they often settle it. One coin stays undrawn."""
        circuit = self._circuit
        parts = [self.value(each) for each in sorted(operands, key=self._is_static, reverse=True)]
        join = circuit.every if neutral else circuit.some

        def ground(bound: Bindings) -> Value:
            found: list[Signal] = []
            coin = None
            for part in parts:
                value = part(bound)
                if value.__class__ is Gate:
                    found.append(value)
                elif value.__class__ is Coin:
                    found += [drawn(circuit, coin)] if coin else []
                    coin = value
                elif bool(value) is not neutral:
                    return not neutral
            if coin is None:
                return join(found)
            return chosen(circuit, join(found), *((coin, False) if neutral else (True, coin)))

        return ground

    def _arithmetic(self, expression: Any) -> Ground:
        circuit, op, arguments = self._circuit, expression.etype[1], expression.args
        if op == "+":
            return self._applied(lambda *terms: circuit.add(terms), _operands(expression))
        if len(arguments) == 1:
            return self._applied(partial(circuit.multiply, -1.0), arguments)
        if op != "*":
            function = circuit.subtract if op == "-" else partial(circuit.apply, "div")
            return self._applied(function, arguments)
        first, second = map(self.signal, sorted(arguments, key=self._is_static, reverse=True))
        return lambda bound: (
            0.0 if (factor := first(bound)) == 0.0 else circuit.multiply(factor, second(bound))
        )

    def _if(self, *arguments: Any) -> Ground:
        test, (yes, no) = self.signal(arguments[0]), map(self.value, arguments[1:])

        def ground(bound: Bindings) -> Any:
            holds = test(bound)
            if isinstance(holds, Gate):
                return chosen(self._circuit, holds, yes(bound), no(bound))
            return yes(bound) if holds else no(bound)

        return ground

    def _switch(self, subject: Any, *cases: Any) -> Ground:
        index, size = self.signal(subject), self._size(self._model.variable_ranges[subject.args[0]])
        named = {self._place(case[0]): self.value(case[1]) for tag, case in cases if tag == "case"}
        usual = [self.value(case) for tag, case in cases if tag != "case"]
        branches = [named.get(place) or usual[0] for place in range(size)]

        def ground(bound: Bindings) -> Any:
            place = index(bound)
            if not isinstance(place, Gate):
                return branches[int(place)](bound)
            values = {each: each(bound) for each in dict.fromkeys(branches)}
            return self._cases(place, [values[each] for each in branches])

        return ground

    def _discrete(self, op: str, arguments: Sequence[Any]) -> Ground:
        circuit = self._circuit
        if op.endswith("(p)"):
            (_, (variable, kind)), (body,) = arguments
            chance, sides = self.signal(body), range(self._size(kind))
            parts: list[Ground] = [partial(_with, chance, variable, side) for side in sides]
        else:
            cases = sorted(arguments[1:], key=lambda each: self._place(each[1][0]))
            parts = [self.signal(body) for _, (_, body) in cases]

        def ground(bound: Bindings) -> Die:
            chances = [circuit.num(part(bound)) for part in parts]
            total = circuit.add(chances) if op.startswith("Unnorm") else 1.0
            return Die([c if total == 1.0 else circuit.apply("div", c, total) for c in chances])

        return ground

    def _spend(self, bindings: int) -> None:
        self._bindings += bindings
        if self._bindings > _MOST_BINDINGS:
            raise TooLarge

    def _aggregation(self, expression: Any) -> Ground:
        op, (*typed, body) = expression.etype[1], expression.args
        names, term = [str(name) for _, (name, _) in typed], self.signal(body)
        sizes = [self._size(kind) for _, (_, kind) in typed]
        # Each static condition is tested as soon as its variables are bound.
        tests: list[list[Ground]] = [[] for _ in names]
        for each in filter(self._is_static, _conditions(op, body)):
            free = _free_variables(each)
            level = max((n for n, name in enumerate(names) if name in free), default=0)
            tests[level].append(self.signal(each))

        def terms(bound: Bindings, level: int) -> Iterator[Signal]:
            self._spend(sizes[level])
            for place in range(sizes[level]):
                bound[names[level]] = place
                if all(test(bound) for test in tests[level]):
                    yield from terms(bound, level + 1) if level + 1 < len(names) else [term(bound)]

        def ground(bound: Bindings) -> Signal:
            return self._aggregate(op, list(terms(dict(bound), 0)))

        if _is_random(expression):
            return ground
        outer, known = sorted(_free_variables(expression)), {}

        def remembered(bound: Bindings) -> Signal:
            key = tuple([bound[name] for name in outer])
            if key not in known:
                known[key] = ground(bound)
            return known[key]

        return remembered

    def _aggregate(self, op: str, terms: Sequence[Signal]) -> Signal:
        circuit = self._circuit
        match op:
            case "exists" | "forall" | "sum":
                return circuit.apply({"exists": "or", "forall": "and", "sum": "add"}[op], *terms)
            case "prod":
                return reduce(circuit.multiply, [1.0, *terms])
            case "avg":
                return circuit.apply("div", circuit.add(terms), float(len(terms)))
            case "minimum" | "maximum":
                return reduce(partial(circuit.apply, op[:3]), map(circuit.num, terms))
        best: Signal = terms[0]
        place: Signal = 0.0
        for number, term in enumerate(terms[1:], 1):
            is_better = circuit.apply("lt", *((term, best) if op == "argmin" else (best, term)))
            best = circuit.choose(is_better, term, best)
            place = circuit.choose(is_better, float(number), place)
        return place


def _with(ground: Ground, variable: str, place: int, bound: Bindings) -> Any:
    return ground({**bound, variable: place})


def _is_random(expression: Any) -> bool:
    return any(
        each.etype[0] == "randomvar" and not each.etype[1].endswith("Delta")
        for each in inner_expressions(expression)
    )


def _operands(expression: Any) -> list[Any]:
    """Of a chain of one operator."""
    found, pending, op = [], [expression], expression.etype[1].replace("&", "^")
    while pending:
        each = pending.pop()
        if each.etype[0] == expression.etype[0] and each.etype[1].replace("&", "^") == op:
            pending += reversed(each.args)
        else:
            found.append(each)
    return found


def _factors(expression: Any) -> list[Any]:
    """If one of these is false or 0, so is the expression."""
    if expression.etype in (("boolean", "^"), ("boolean", "&"), ("arithmetic", "*")):
        return [factor for each in expression.args for factor in _factors(each)]
    return [expression]


def _conditions(op: str, body: Any) -> list[Any]:
    """Without each of these, the body adds nothing to its aggregate."""
    neutral = {"exists": 0, "sum": 0, "forall": 1, "prod": 1}.get(op)
    if body.etype == ("control", "if") and body.args[2].etype[0] == "constant":
        return _factors(body.args[0]) if body.args[2].args == neutral else []
    if op == "forall" and body.etype == ("boolean", "=>"):
        return _factors(body.args[0])
    return _factors(body) if neutral == 0 else []


def _free_variables(expression: Any) -> set[str]:
    names = (
        [expression.args[0], *(expression.args[1] or ())] if expression.etype[0] == "pvar" else []
    )
    used = {str(name) for name in names if isinstance(name, str) and name[0] == "?"}
    used = used.union(*map(_free_variables, subexpressions(expression)))
    return used - {name for name, _ in bound_variables(expression)}
