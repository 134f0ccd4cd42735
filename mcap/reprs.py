"""Parts of the short `repr`s of public objects."""

from __future__ import annotations

import dataclasses
from typing import Any

from mcap.given import brief


def changed_fields(value: Any) -> str:
    """A dataclass as the call that makes it, without the fields that have their defaults."""
    shown = (
        f"{field.name}={_field(getattr(value, field.name))}"
        for field in dataclasses.fields(value)
        if getattr(value, field.name) != field.default
    )
    return f"{type(value).__name__}({', '.join(shown)})"


def _field(value: object) -> str:
    return getattr(value, "__name__", None) or brief(value)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
