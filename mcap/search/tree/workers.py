"""Shares playouts among workers, each of which has an engine and a tree of its own.

The trees grow independently, and only their results at the root are added up. This is root
parallelisation (Chaslot, Winands and van den Herik, Parallel Monte-Carlo Tree Search, 2008).
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from mcap.search.engine import Engine, Runner
from mcap.search.exact.space import Space
from mcap.search.learning.learner import Learner, Lesson
from mcap.search.tree.reuse import ReusedTree
from mcap.support import interrupts
from mcap.support.keys import mix


class _Halted(Exception):
    """Raised in a worker when another one has met an error or Ctrl-C."""


class Worker(NamedTuple):
    """A tree whose root is open, the engine that runs its playouts, and their policy."""

    reused: ReusedTree
    runner: Runner
    learner: Learner

    def learn(
        self, lesson: Lesson, rollouts: int, deadline: float, halt: threading.Event | None = None
    ) -> int:
        """Train the policy with at most this many rollouts, and return how many ran in time."""
        return self.learner.improve(partial(self._ready, halt), lesson, rollouts, deadline)

    def rank_root(self) -> None:
        if self.learner.is_trusted:
            self._ready(None).rank_root(self.reused.tree, self.reused.root)

    def _ready(self, halt: threading.Event | None) -> Engine:
        """Return the engine for the next batch of work, unless the worker is to `halt`."""
        if halt and halt.is_set():
            raise _Halted
        engine = self.runner.ready()
        engine.follow(self.learner.policy)
        return engine

    def play(
        self,
        space: Space,
        arms: Sequence[int],
        seed: int,
        playouts: range,
        deadline: float,
        halt: threading.Event | None = None,
    ) -> int:
        """Run the `playouts` with these numbers until the deadline, and return how many ran.

        They run in short batches, and `halt` is heeded between those.
        """
        reused, runner, _ = self
        reused.select(arms)

        def batch(part: range) -> None:
            self._ready(halt).run(reused.tree, space, reused.root, len(arms), seed, part)

        played = runner.pace.work(playouts, deadline, batch)
        reused.playouts += played
        return played


class WorkerGroup:
    """The workers of one decision. Without `threads` they take turns, with the same results."""

    def __init__(
        self, members: Sequence[Worker], space: Space, threads: Executor | None = None
    ) -> None:
        self.members, self._space, self._threads = members, space, threads

    def play(self, arms: Sequence[int], seed: int, count: int, deadline: float) -> int:
        """Run `count` playouts that take the `arms` in turn, and return how many ran in time."""
        if len(self.members) == 1:
            return self.members[0].play(self._space, arms, seed, range(count), deadline)
        shares = _split(count, len(self.members), len(arms))
        jobs = [
            partial(worker.play, self._space, arms, seed, share, deadline)
            for worker, share in zip(self.members, shares, strict=True)
            if share
        ]
        return self._run(jobs)

    def learn(self, lesson: Lesson, rollouts: int, deadline: float) -> int:
        """Share this many rollouts among the workers' policies, and return how many ran in time."""
        each = rollouts // len(self.members)
        return self._run([
            partial(worker.learn, lesson._replace(seed=mix(lesson.seed, number)), each, deadline)
            for number, worker in enumerate(self.members)
        ])  # fmt: skip

    def _run(self, jobs: Sequence[Callable[..., int]]) -> int:
        if self._threads is None or len(jobs) < 2:
            return sum(job() for job in jobs)
        return _run_side_by_side(jobs, self._threads)


def _split(count: int, workers: int, arms: int) -> list[range]:
    """Split the numbers of `count` playouts into a range for each worker.

    If there are enough, each range has whole turns through the arms, so that the arms share their
    random numbers within every worker.
    """
    unit = arms if count >= arms * workers else 1
    starts = [min(count, -(count // -unit * number // workers) * unit) for number in range(workers)]
    return [range(start, stop) for start, stop in pairwise([*starts, count])]


def _run_side_by_side(jobs: Sequence[Callable[[threading.Event], int]], threads: Executor) -> int:
    """Run the first job here and the others on `threads`, and return the sum of their results.

    An error in one job halts all, and is raised once they have stopped.
    """
    halt = threading.Event()

    def run(job: Callable[[threading.Event], int]) -> int:
        try:
            with suppress(_Halted):
                return job(halt)
        except BaseException:
            halt.set()
            raise
        return 0

    others: list[Future[int]] = []
    try:
        others.extend(threads.submit(run, job) for job in jobs[1:])
        played = run(jobs[0])
        wait(others)
    finally:
        # No thread may outlast the decision, since its caches then belong to the next one.
        halt.set()
        interrupts.held(wait, others)
    return played + sum(each.result() for each in others)
