"""Chooses a search's guidance. A new kind of it needs a file of its own, and a line here."""

from __future__ import annotations

from typing import NamedTuple

from mcap.search.config import SearchConfig
from mcap.search.guidance.estimates import LeafValue, UserEstimate
from mcap.search.guidance.policies import UNTRAINED, RolloutPolicy
from mcap.search.settings import Settings
from mcap.search.tree.root import SEARCHES


class Guidance(NamedTuple):
    """How playouts go on beyond the tree."""

    policy: RolloutPolicy | None  # Without one, rollouts choose among the best advised options.
    leaf_value: LeafValue | None  # Without one, a state that is cut off is worth only its reward.
    learns: bool = False  # Each worker learns a policy, and follows it where that does better.

    @property
    def is_estimated(self) -> bool:
        return self.leaf_value is not None

    def put_into(self, config: SearchConfig) -> SearchConfig:
        """Return the config with this guidance."""
        config = config._replace(policy=self.policy or UNTRAINED, uniform=self.policy is None)
        if self.leaf_value is None:
            return config._replace(estimated=False)
        return config._replace(estimated=True, leaf_value=self.leaf_value)


def choose_guidance(settings: Settings) -> Guidance:
    """Return the guidance for these settings, which have their defaults filled in."""
    leaf_value = None if settings.estimate is None else UserEstimate()
    # Without rollouts, a policy would have nothing to choose.
    return Guidance(None, leaf_value, SEARCHES[settings.search].learns and settings.rollout != 0)
