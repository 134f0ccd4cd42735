"""The values that `--set` gives to a simulator. They are data, and are never evaluated."""

from __future__ import annotations

import math
from collections.abc import Mapping

from mcap.errors import McapError, unknown_name

Parameter = bool | int | float | str
Parameters = Mapping[str, Parameter]

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a finite number"}


def resolve(defaults: Parameters, given: Parameters) -> dict[str, Parameter]:
    """The defaults with `given` put in, each converted to the type of its default."""
    resolved = dict(defaults)
    for name, value in given.items():
        if name not in defaults:
            raise unknown_name("parameter", name, defaults)
        resolved[name] = _convert(name, str(value), type(defaults[name]))
    return resolved


def _convert(name: str, text: str, kind: type) -> Parameter:
    try:
        if kind is bool:
            return _TRUTH[text.lower()]
        if kind is int:
            return int(text)
        if kind is not float:
            return text
        if math.isfinite(float(text)):
            return float(text)
    except (KeyError, ValueError):
        pass
    raise McapError(f"the parameter {name} must be {_KINDS[kind]}, not {text!r}")
