"""The one owner of parallelism within a run: a few threads that share out the blocks of cohorts."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from seapodym_xr.numerics.operators import Scratch


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    """The calling thread and its helpers, each with its own scratch space. A team serves one run at a time."""

    def __init__(self, size: int) -> None:
        self.scratches = [Scratch() for _ in range(size)]
        self._pool: ThreadPoolExecutor | None = None
        self._chore: Future[None] | None = None

    def __enter__(self) -> Self:
        if len(self.scratches) > 1:
            self._pool = ThreadPoolExecutor(len(self.scratches) - 1, thread_name_prefix="seapodym")
        return self

    def __exit__(self, kind: object, *details: object) -> None:
        if self._pool:
            self._pool.shutdown()
        chore, self._pool, self._chore = self._chore, None, None
        if chore and kind is None:
            chore.result()

    def share(self, task: Callable[[int, Scratch], None], count: int) -> None:
        """Call ``task(i, scratch)`` for each i below ``count``, and wait for all of them."""
        remaining = iter(range(count))

        def work(scratch: Scratch) -> None:
            for index in remaining:
                task(index, scratch)

        helpers = [self._pool.submit(work, scratch) for scratch in self.scratches[1:count]] if self._pool else []
        work(self.scratches[0])
        for helper in helpers:
            if not helper.cancel():
                helper.result()

    def hand_off(self, chore: Callable[[], None]) -> None:
        """Do something that the next step does not wait for. It is done by the time the team is closed."""
        if self._chore:
            self._chore.result()
        if self._pool:
            self._chore = self._pool.submit(chore)
        else:
            chore()
