"""Tasks on a Dask cluster.

The model and its data travel as a worker plug-in. The scheduler gives it once to each worker, also to one that joins
late or is restarted, so a task carries only a few numbers, and the death of a worker loses nothing.
"""

import ctypes
import logging
import os
import pickle
import platform
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from operator import call
from typing import Any, Self

import distributed

from seapodym_xr.analysis.problem import Problem
from seapodym_xr.errors import InputError, SeapodymError
from seapodym_xr.io.user_code import packed

PREFIX = "seapodym-xr"
MEMORY_SHARE = 0.5  # of a worker's limit, for the gradients that it runs at once
KEPT_MEMORY = 256 << 20  # bytes
M_TRIM_THRESHOLD = -1  # options of glibc's mallopt
M_MMAP_THRESHOLD = -3


def current_client() -> distributed.Client | None:
    with suppress(ValueError):
        client: distributed.Client = distributed.default_client()
        return client if client.status == "running" else None
    return None


@contextmanager
def connection(scheduler: str | None, workers: int | None) -> Iterator[None]:
    """Make a client current: of a scheduler, or of some new processes that listen on loopback only."""
    if scheduler and workers:
        raise InputError("Give either --scheduler or --workers, not both.")
    if scheduler:
        try:
            client = distributed.Client(scheduler)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from error
    else:
        home = "127.0.0.1"
        client = distributed.Client(
            n_workers=workers,
            threads_per_worker=1,
            host=home,
            dashboard_address=f"{home}:0",
            worker_dashboard_address=f"{home}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.ERROR,
        )
    with client:
        yield


def _keep_freed_memory(size: int) -> None:
    """Dask tells glibc to give freed memory straight back, which costs a gradient a fifth of its time."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(M_TRIM_THRESHOLD, size)
        libc.mallopt(M_MMAP_THRESHOLD, min(size, 32 << 20))


class Parcel(distributed.WorkerPlugin):
    """It is opened by the first task that needs it, so that a worker starts at once."""

    def __init__(self, contents: bytes) -> None:
        self._contents = contents
        self._version = version("seapodym-xr")

    def setup(self, worker: distributed.Worker) -> None:
        self._problems: list[Problem] = []
        self._lock = threading.Lock()
        self._stop = threading.Event()
        _keep_freed_memory(KEPT_MEMORY)
        limit = worker.memory_manager.memory_limit
        self._sharers = worker.state.nthreads
        self._memory = int(MEMORY_SHARE * limit) if limit else None

    def teardown(self, worker: distributed.Worker) -> None:
        self._stop.set()
        _keep_freed_memory(int(os.environ.get("MALLOC_TRIM_THRESHOLD_", KEPT_MEMORY)))

    def problems(self) -> list[Problem]:
        with self._lock:
            installed = version("seapodym-xr")
            if installed != self._version:
                raise SeapodymError(
                    f"A worker has seapodym_xr {installed}, and the client {self._version}. Install the same."
                )
            if not self._problems:
                problems = pickle.loads(self._contents)
                self._problems = [problem.using(1, self._sharers, self._memory, self._stop) for problem in problems]
                self._contents = b""
            return self._problems


def _run(parcel: str, function: Callable[..., Any], arguments: tuple[Any, ...], problem: int) -> Any:
    plugin = distributed.get_worker().plugins.get(parcel)
    try:
        if isinstance(plugin, Parcel):
            return function(plugin.problems()[problem], *arguments)
    except CancelledError:
        pass
    raise distributed.Reschedule  # this worker is closing, or the job is over and the task will be forgotten


class Cluster:
    """While it is open, every worker holds the problems."""

    def __init__(self, client: distributed.Client, problems: Sequence[Problem]) -> None:
        self._client = client
        self._problems = problems
        self._name = f"{PREFIX} {client.id} {uuid.uuid4().hex}"

    def __enter__(self) -> Self:
        def abandoned(dask_scheduler: Any) -> list[str]:
            ours = [name for name in dask_scheduler.worker_plugins if name.startswith(f"{PREFIX} ")]
            return [name for name in ours if " ".join(name.split(" ")[1:-1]) not in dask_scheduler.clients]

        for name in self._client.run_on_scheduler(abandoned):  # by clients that were killed
            self._remove(name)
        try:
            self._client.register_plugin(Parcel(packed(self._problems)), name=self._name)
        except ImportError as error:
            raise SeapodymError(f"A worker cannot load the model ({error}). Install seapodym_xr there.") from error
        return self

    def __exit__(self, *details: object) -> None:
        self._remove(self._name)

    def _remove(self, name: str) -> None:
        with suppress(ValueError, KeyError, OSError, RuntimeError, AttributeError):  # it, or the scheduler, is gone
            self._client.unregister_worker_plugin(name)

    def results(self, tasks: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        """As they finish."""
        names = [f"{task.function.__name__.strip('_')}-{uuid.uuid4().hex}" for task in tasks.values()]
        calls = [partial(_run, self._name, task.function, task.arguments, task.problem) for task in tasks.values()]
        futures = dict(zip(self._client.map(call, calls, key=names), tasks, strict=True))
        try:
            for future in distributed.as_completed(futures):
                yield futures[future], future.result()
        except distributed.KilledWorker as error:
            raise SeapodymError(
                "A task killed several workers in a row. Give them more memory, or fewer threads."
            ) from error
        except (CancelledError, OSError) as error:
            raise SeapodymError(
                f"The cluster was lost ({error}). Start it again; a checkpoint lets the job resume."
            ) from error
        finally:
            for future in futures:
                future.release()
