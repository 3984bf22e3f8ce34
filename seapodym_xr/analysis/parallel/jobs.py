"""Run the tasks of an analysis: on the caller's Dask cluster, or else on this machine's threads."""

import hashlib
import json
import os
import sys
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from typing import Any, NamedTuple, Self

import numpy as np

from seapodym_xr.analysis.parallel.progress import progress_display
from seapodym_xr.analysis.parallel.rechecks import Check, costs_agree, gradients_agree, has_numbers, recheck
from seapodym_xr.analysis.problem import Objective, Problem, Values
from seapodym_xr.errors import UnstableError
from seapodym_xr.io.stored.fingerprint import fingerprint
from seapodym_xr.io.stored.journal import Journal

Checkpoint = str | os.PathLike[str] | None


class Task(NamedTuple):
    """``function(problems[problem], *arguments)``. The arguments and the result must suit JSON.

    Checkpoints know a task by its function's name and its arguments, so these must not change between versions.
    Of the tasks that another version stored, one is checked for each problem, function and ``part``.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    problem: int = 0
    check: Check | None = None  # for a stored result, where doing the task again is too slow or too noisy
    part: Hashable = None  # tells apart tasks that see different parts of the inputs

    @property
    def key(self) -> str:
        return _key(self.function.__name__, self.arguments, self.problem)


def _key(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=lambda number: number.item()).encode()).hexdigest()[:32]


class Job:
    """One analysis, as a context. With a checkpoint, finished pieces are saved, and are not done again.

    One that is ``inline`` is part of a task, and does its own tasks one after another.
    """

    def __init__(
        self, title: str, problems: Sequence[Problem], progress: bool, checkpoint: Checkpoint, inline: bool = False
    ) -> None:
        self._inline = inline
        self.title = title
        self.problems = problems
        self._first_problems = len(problems)
        self.problem = problems[0]
        self.parameters = self.problem.parameters
        self.progress = progress
        self._journal = None
        self._done: dict[str, Any] = {}
        if checkpoint is not None:
            inputs = fingerprint([problem.contents() for problem in problems])
            self._journal = Journal(checkpoint, title, inputs, self.parameters)
            self._done = self._journal.pieces
        self._confirmed: set[Hashable] = set()  # kinds of another version's pieces, of which one was found right
        self._cluster: Any = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._exits.close()

    @classmethod
    def within_task(cls, problem: Problem) -> "Job":
        return cls("", [problem], False, None, inline=True)

    @property
    def has_workers(self) -> bool:
        """Whether a cluster can run two tasks or more at once. One with no workers is taken to be waiting for some."""
        client = self._client()
        return bool(client) and sum(client.nthreads().values()) != 1

    def number_of(self, problem: Problem) -> int:
        """For its tasks. One that is new to the job takes the place of any that was added before it."""
        if not any(problem is known for known in self.problems):
            self.problems = [*self.problems[: self._first_problems], problem]
            self._exits.close()  # workers must be sent it
            self._cluster = None
        return next(number for number, known in enumerate(self.problems) if known is problem)

    def compute(self, tasks: Sequence[Task], title: str = "") -> list[Any]:
        """Their results, in order. No checkpoint keeps them, so they can be of any kind. A title shows progress."""
        numbered = {str(number): task for number, task in enumerate(tasks)}
        found = {}
        display = progress_display(self.progress and bool(title), title)
        with display as show, closing(self._results(numbered)) as results:
            for key, result in results:
                found[key] = result
                show(f"{self.title}: {title}, {len(found)} of {len(tasks)} tasks done")
        return [found[str(number)] for number in range(len(tasks))]

    def keep(self, kind: str, arguments: Any, work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """The result of ``work``, which suits JSON and has a cost, from the checkpoint if it is there."""
        journal = self._journal
        if journal is None:
            return work()
        key = _key(kind, arguments)
        if self._is_unconfirmed(journal, key):
            origin, stored = journal.unconfirmed[key]
            if (origin, kind) not in self._confirmed and not costs_agree(work().get("cost", np.nan), stored["cost"]):
                raise journal.inputs_changed()
            self._confirmed.add((origin, kind))
            self._done[key] = stored
        self._require_evidence(journal)
        if key not in self._done:
            self._save(key, work())
        result: dict[str, Any] = self._done[key]
        return result

    def settle(self, name: str, choice: str) -> str | None:
        """A choice that a resumed job must keep: the stored one, or else this one. None if begun without it."""
        journal = self._journal
        if journal is None:
            return choice
        key = _key(name)
        stored = {key: result for key, (_, result) in journal.unconfirmed.items()} | self._done
        if not stored and journal.inputs_match:
            self._save(key, choice)
            return choice
        return stored.get(key)

    def run(self, tasks: Sequence[Task]) -> list[Any]:
        """Their results, in order."""
        keys = [task.key for task in tasks]
        by_key = dict(zip(keys, tasks, strict=True))
        if self._journal:
            self._confirm_tasks(self._journal, by_key)
        waiting = {key: task for key, task in by_key.items() if key not in self._done}
        if waiting:
            self._run_and_save(waiting, len(by_key))
        return [self._done[key] for key in keys]

    def remembering(self, objective: Objective, label: int = 0) -> Objective:
        """For a search in this process. One that resumes retraces its steps from the file."""
        journal = self._journal
        if journal is None:
            return objective

        def remembered(values: Values) -> tuple[float, Values]:
            key = _key(label, values)
            self._confirm_evaluation(journal, key, label, objective, values)
            if key not in self._done:
                self._save(key, _evaluation(objective, values))
            result = self._done[key]
            if "message" in result:
                raise UnstableError(**result)
            return result["cost"], result["gradient"]

        return remembered

    def _save(self, key: str, result: Any) -> None:
        self._done[key] = result
        if self._journal:
            self._journal.add(key, result)

    def _run_and_save(self, tasks: dict[str, Task], total: int) -> None:
        earlier = total - len(tasks)
        opening = f"{self.title}: {earlier} of {total} tasks done"
        if earlier:
            opening += ", from the checkpoint"
        with progress_display(self.progress, opening) as show, closing(self._results(tasks)) as results:
            show(opening)
            for count, (key, result) in enumerate(results, earlier + 1):
                self._save(key, result)
                show(f"{self.title}: {count} of {total} tasks done")

    def _client(self) -> Any:
        if self._inline or "distributed" not in sys.modules:  # no client can exist without it
            return None
        from seapodym_xr.analysis.parallel.cluster import current_client

        return current_client()

    def _results(self, tasks: dict[str, Task]) -> Any:
        if self._inline:
            return ((key, task.function(self.problems[task.problem], *task.arguments)) for key, task in tasks.items())
        if self._cluster is None and (client := self._client()):
            from seapodym_xr.analysis.parallel.cluster import Cluster

            self._cluster = self._exits.enter_context(Cluster(client, self.problems))
        return self._cluster.results(tasks) if self._cluster else self._on_threads(tasks)

    def _on_threads(self, tasks: dict[str, Task]) -> Iterator[tuple[str, Any]]:
        sharers = min(self.problem.threads, len(tasks))
        stop = threading.Event()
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

    def _is_unconfirmed(self, journal: Journal, key: str) -> bool:
        """Whether another version stored a result that can be checked. Its failures are tried again."""
        return key not in self._done and key in journal.unconfirmed and has_numbers(journal.unconfirmed[key][1])

    def _require_evidence(self, journal: Journal) -> None:
        if not journal.inputs_match and not self._confirmed:
            raise journal.inputs_changed()

    def _confirm_tasks(self, journal: Journal, tasks: Mapping[str, Task]) -> None:
        """Take over another version's results for these tasks, if one of each kind is still right."""
        stored = {}
        checks: dict[Hashable, Task] = {}
        for key, task in tasks.items():
            if not self._is_unconfirmed(journal, key):
                continue
            origin, stored[key] = journal.unconfirmed[key]
            kind = (origin, task.problem, task.function, task.part)
            if kind not in self._confirmed and kind not in checks:
                checks[kind] = Task(recheck, (task.function, task.check, task.arguments, stored[key]), task.problem)
        if checks and not self._all_pass(list(checks.values())):
            raise journal.inputs_changed()
        self._confirmed.update(checks)
        self._require_evidence(journal)
        self._done.update(stored)

    def _all_pass(self, checks: Sequence[Task]) -> bool:
        opening = f"{self.title}: checking the checkpoint, which another version wrote"
        numbered = {str(number): check for number, check in enumerate(checks)}
        with progress_display(self.progress, opening) as show, closing(self._results(numbered)) as results:
            show(opening)
            return all(passed for _, passed in results)

    def _confirm_evaluation(self, journal: Journal, key: str, label: int, objective: Objective, values: Values) -> None:
        """The same for a search. Its first stored evaluation is checked, and then used, so that the path is kept."""
        if self._is_unconfirmed(journal, key):
            origin, stored = journal.unconfirmed[key]
            if (origin, label) not in self._confirmed:
                if not self._evaluations_agree(values, _evaluation(objective, values), stored):
                    raise journal.inputs_changed()
                self._confirmed.add((origin, label))
            self._done[key] = stored
        self._require_evidence(journal)

    def _evaluations_agree(self, values: Values, found: Mapping[str, Any], stored: Mapping[str, Any]) -> bool:
        if found.keys() != stored.keys() or not costs_agree(found["cost"], stored["cost"]):
            return False
        slopes = [stored["gradient"].get(name) for name in found["gradient"]]
        return gradients_agree(self.parameters, values, found["cost"], found["gradient"], slopes)


def _evaluation(objective: Objective, values: Values) -> dict[str, Any]:
    """In the form that is stored."""
    try:
        cost, gradient = objective(values)
    except UnstableError as error:
        return {"message": str(error), "severity": error.severity}
    return {"cost": cost, "gradient": gradient}
