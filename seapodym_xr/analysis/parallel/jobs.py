"""Run the tasks of an analysis: on the caller's Dask cluster, or else on this machine's threads."""

import hashlib
import json
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from typing import Any, NamedTuple, Self

from seapodym_xr.analysis.parallel.progress import progress_display
from seapodym_xr.analysis.problem import Objective, Problem, Values
from seapodym_xr.errors import UnstableError
from seapodym_xr.io.stored.fingerprint import fingerprint
from seapodym_xr.io.stored.journal import Journal

Checkpoint = str | os.PathLike[str] | None


class Task(NamedTuple):
    """``function(problems[problem], *arguments)``. The arguments and the result must suit JSON."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    problem: int = 0

    @property
    def key(self) -> str:
        return _key(self.function.__name__, self.arguments, self.problem)


def _key(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=lambda number: number.item()).encode()).hexdigest()[:32]


class Job:
    """One analysis, as a context. With a checkpoint, finished pieces are saved, and are not done again."""

    def __init__(self, title: str, problems: Sequence[Problem], progress: bool, checkpoint: Checkpoint) -> None:
        self.title, self.problems, self.progress = title, problems, progress
        self.problem, self.parameters = problems[0], problems[0].parameters
        self._journal = None
        if checkpoint is not None:
            self._journal = Journal(checkpoint, title, fingerprint([problem.contents() for problem in problems]))
        self._done: dict[str, Any] = self._journal.pieces if self._journal else {}
        self._cluster: Any = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._exits.close()

    def _save(self, key: str, result: Any) -> None:
        self._done[key] = result
        if self._journal:
            self._journal.add(key, result)

    def run(self, tasks: Sequence[Task]) -> list[Any]:
        """Their results, in order."""
        keys = [task.key for task in tasks]
        waiting = {key: task for key, task in zip(keys, tasks, strict=True) if key not in self._done}
        if waiting:
            total, earlier = len(set(keys)), len(set(keys)) - len(waiting)
            opening = f"{self.title}: {earlier} of {total} tasks done" + ", from the checkpoint" * bool(earlier)
            with progress_display(self.progress, opening) as show, closing(self._results(waiting)) as results:
                show(opening)
                for count, (key, result) in enumerate(results, earlier + 1):
                    self._save(key, result)
                    show(f"{self.title}: {count} of {total} tasks done")
        return [self._done[key] for key in keys]

    def _results(self, tasks: dict[str, Task]) -> Any:
        if self._cluster is None and "distributed" in sys.modules:  # no client can exist without it
            from seapodym_xr.analysis.parallel.cluster import Cluster, current_client

            if client := current_client():
                self._cluster = self._exits.enter_context(Cluster(client, self.problems))
        return self._cluster.results(tasks) if self._cluster else self._on_threads(tasks)

    def _on_threads(self, tasks: dict[str, Task]) -> Iterator[tuple[str, Any]]:
        sharers, stop = min(self.problem.threads, len(tasks)), threading.Event()
        problems = [problem.using(problem.threads // sharers, sharers, None, stop) for problem in self.problems]
        pool = ThreadPoolExecutor(sharers, thread_name_prefix="seapodym-task")
        try:
            futures = {
                pool.submit(task.function, problems[task.problem], *task.arguments): key for key, task in tasks.items()
            }
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)

    def remembering(self, objective: Objective, label: int = 0) -> Objective:
        """For a search in this process. One that resumes retraces its steps from the file."""

        def remembered(values: Values) -> tuple[float, Values]:
            if (key := _key(label, values)) not in self._done:
                try:
                    self._save(key, dict(zip(("cost", "gradient"), objective(values), strict=True)))
                except UnstableError as error:
                    self._save(key, {"message": str(error), "severity": error.severity})
            if "message" in (result := self._done[key]):
                raise UnstableError(**result)
            return result["cost"], result["gradient"]

        return remembered if self._journal else objective
