"""A sample of the ways that an episode may have gone, for as long as something in it is hidden."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Collection, Hashable, Sequence

from mcap.frontends.gym.hidden.probe import Probe
from mcap.frontends.gym.hidden.replay import SEED, Particle, Replayer, Step
from mcap.frontends.gym.hidden.tape import Draws, Element, Tape

_MEMBERS = 64
_ROUNDS, _FEWEST_SURVIVORS = 4, 4
_LONGEST_CHAIN = 1500
_LOOSE_TRIES = 16
# A playout replays about so many steps on average to get a state that is not among the members.
_REPLAYED_STEPS = 16


class Particles:
    """`origin` is the last state in which nothing was hidden, and all replays start there.

    `is_stuck` tells that a secret comes from SEED, and that no other value of it was found to fit.
    """

    def __init__(self, replayer: Replayer, origin: Particle, chance: random.Random) -> None:
        self._replayer, self._origin, self._chance = replayer, origin, chance
        self.members: list[Particle] = []
        self.is_stuck = False
        self._steps: list[Step] = []
        self._elements: list[Element] = []
        self._secrets: dict[Element, None] = {}
        self._loose: list[Element] = []
        self._tied: list[Element] = []

    def sample(self, seed: int) -> Particle:
        chance = random.Random(seed)
        member, luck = (
            self.members[chance.getrandbits(31) % len(self.members)],
            chance.getrandbits(31),
        )
        if chance.random() * len(self._steps) > _REPLAYED_STEPS:
            return member
        return self._move(member, self._loose or self._proposal(chance), luck) or member

    def differ_in(self, key: Hashable) -> bool:
        return len({each.state.get(key) for each in self.members}) > 1

    def learn(self, probe: Probe, elements: Sequence[Element]) -> None:
        """Adds the luck of a new step."""
        self._elements += elements
        self._secrets.update(probe.secrets)
        self._loose += [each for each in probe.loose if each != SEED or SEED not in self._loose]

    def follow(
        self, step: Step, witness: Particle, fixed: Draws, unseen: Collection[Element]
    ) -> bool:
        """Moves the members on by a step, and tells whether anything is still hidden.

        The step's luck is drawn anew, except for the `fixed` draws. If that hardly ever gives the
        real observation, only the `unseen` elements are.
        """
        self._steps.append(step)
        self._sort_secrets(witness)
        survivors = max(
            first := self._survivors(step, lambda seed: Tape(fixed, (), seed)),
            self._survivors(step, lambda seed: Tape(witness.draws, unseen, seed))
            if len(first) < _FEWEST_SURVIVORS and self._has_drawn(witness)
            else [],
            key=len,
        )
        self._chance.shuffle(survivors)
        self.members = list(itertools.islice(itertools.cycle(survivors), _MEMBERS))
        self._rejuvenate()
        return any(each.state != witness.state for each in self.members) or self._restore(witness)

    def _sort_secrets(self, witness: Particle) -> None:
        """The new observation may have tied down some secrets that were loose."""
        probe = Probe(witness, lambda redrawn: self._move(witness, redrawn), _LOOSE_TRIES)
        probe.sort([each for each in self._loose if each != SEED])
        probe.sort([each for each in self._loose if each == SEED])
        self._loose, loose = probe.loose, set(probe.loose)
        self._tied = [each for each in self._secrets if each not in loose]

    def _has_drawn(self, particle: Particle) -> bool:
        return any(at.step == self._steps[-1].number for at in particle.draws)

    def _survivors(self, step: Step, tape: Callable[[int], Tape]) -> list[Particle]:
        """Every member gets the same number of tries, so each survives by its likelihood."""
        found: list[Particle] = []
        for _ in range(_ROUNDS):
            tried = (self._replayer.play(each, [step], tape(self._seed())) for each in self.members)
            found += filter(None, tried)
            if not _FEWEST_SURVIVORS <= len(found) < _MEMBERS or not self._has_drawn(found[0]):
                break
        return found

    def _rejuvenate(self) -> None:
        """Moves each member, since the copies of one survivor are all alike."""
        for index, member in enumerate(self.members):
            if self._loose:
                member = self._move(member, self._loose) or member
            if self._tied:
                member = self._move(member, self._proposal(self._chance)) or member
            self.members[index] = member

    def _restore(self, witness: Particle) -> bool:
        """Takes the members from a chain of moves. Its first half is too close to the witness."""
        chain, accepted = [witness], 0
        while accepted < 2 * _MEMBERS and len(chain) < _LONGEST_CHAIN:
            moved = self._move(chain[-1], self._proposal(self._chance))
            chain.append(moved or chain[-1])
            accepted += moved is not None
        half = len(chain) // 2
        self.members = [chain[half + index * half // _MEMBERS] for index in range(_MEMBERS)]
        self.is_stuck = SEED in self._secrets and chain[-1].seed == witness.seed
        return any(each.state != witness.state for each in chain)

    def _proposal(self, chance: random.Random) -> list[Element]:
        """The loose secrets with a few or all of the others, or sometimes all luck."""
        kind = chance.random()
        if kind < 0.125:
            return [*self._secrets, *(each for each in self._elements if each not in self._secrets)]
        count = len(self._tied) if kind < 0.25 else 1 + int(chance.expovariate(1))
        return self._loose + chance.sample(self._tied, min(count, len(self._tied)))

    def _move(
        self, model: Particle, redrawn: Collection[Element], seed: int | None = None
    ) -> Particle | None:
        seed = self._seed() if seed is None else seed
        return self._replayer.vary(self._origin, self._steps, model, redrawn, seed)

    def _seed(self) -> int:
        return self._chance.getrandbits(31)
