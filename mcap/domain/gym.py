"""`wrap_gym`: a domain from a Gymnasium environment that the user made."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mcap.domain.domain import Domain, load_domain
from mcap.errors import McapError, import_extra
from mcap.frontends.spec import PathLike
from mcap.limits import Limits


def wrap_gym(
    env: Any,
    facts: Callable[[Any], Iterable[str]] | None = None,
    *,
    fluents: Sequence[str] = (),
    rules: Sequence[PathLike] = (),
    seed: int = 0,
    limits: Limits | None = None,
) -> Domain:
    """A domain whose real world is `env`, which this resets with `seed`. Actions are `act(N)`.

    `facts` turns an observation into facts of the `fluents`, which are given as in
    `["tilt/1"]`. Each playout then runs on a copy of `env` as it stands. Without
    `facts`, the environment must have a transition table, as with `gym:ID`.
    """
    if not isinstance(env, import_extra("gymnasium", "gym").Env):
        raise McapError(f"wrap_gym takes a Gymnasium environment, not {env!r:.100}")
    # These need Gymnasium, which is optional.
    from mcap.frontends.gym.copies import copying_spec
    from mcap.frontends.gym.tabular import table_spec

    limits = limits or Limits()
    if facts is None:
        spec = table_spec(env, lambda: env)
    else:
        spec = copying_spec(env, facts, fluents, limits)
    return load_domain(spec, seed=seed, rules=rules, limits=limits)
