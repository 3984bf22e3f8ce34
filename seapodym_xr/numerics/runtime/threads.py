"""The one owner of parallelism within a run: a few threads that share out the blocks of cohorts.

Workers stay in compiled code and poll two queues: foreground tasks, which the step waits for, and background tasks,
which it does not. Waking a sleeping thread can take longer than a task, so they stop only after some milliseconds
without work. They take no locks, which Ctrl-C could leave held.
"""

import _thread
import os
import time
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.numerics.runtime.cache import helper, kernel
from seapodym_xr.numerics.runtime.call_tables import CallTables
from seapodym_xr.numerics.runtime.machine import (
    FLUSH_TO_ZERO,
    WORDS_PER_CALL,
    atomic_add,
    atomic_load,
    atomic_swap,
    call_c_function,
    call_from_table,
    flush_subnormals,
    yield_address,
)
from seapodym_xr.numerics.runtime.operators import Scratch

_MOST_IDLE_POLLS = 40_000  # of a few tenths of a microsecond each

# The threads share one array of 8-byte words, the board. These are offsets into it, in bytes.
_FOREGROUND = 0  # a queue
_BACKGROUND = 128  # a queue
_STOP = 256  # 1 tells the workers to stop
_YIELD = 264  # the address of the function that an idle thread calls
_FAILED = 272  # 1 if a kernel raised an exception
_PRESENT = 280  # one word for each thread: 1 while that worker runs

# Offsets within a queue, in bytes.
_UNCLAIMED = 0  # how many tasks no thread has taken yet
_UNFINISHED = 8
_COUNT = 16  # of all its tasks
_WORDS = 24  # the address of the call tables
_THREAD_STRIDE = 32
_TASK_STRIDE = 40
_PENDING = 48  # the address of one word for each task, which is 0 if the task need not run


def available_cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@helper
def _run_one_task(board: int, offset: int, thread: int) -> bool:
    """Claim a task from the queue at ``offset`` and make its calls. Returns whether there was one to claim.

    The queue's other words hold still until its last task is finished.
    """
    queue = board + offset
    unclaimed = atomic_add(queue + _UNCLAIMED, -1) if atomic_load(queue + _UNCLAIMED) > 0 else 0
    if unclaimed <= 0:
        return False
    task = atomic_load(queue + _COUNT) - unclaimed
    pending = atomic_load(queue + _PENDING) + 8 * task
    if atomic_load(pending):
        table = atomic_load(queue + _WORDS) + thread * atomic_load(queue + _THREAD_STRIDE)
        call = table + task * atomic_load(queue + _TASK_STRIDE)
        previous_mode = flush_subnormals(FLUSH_TO_ZERO)
        result = 0
        while atomic_load(call) and not result:
            result = call_from_table(call)
            call += 0 if result else 8 * (1 + WORDS_PER_CALL)
        if result < 0:
            atomic_swap(board + _FAILED, 1)
        flush_subnormals(previous_mode)
        atomic_swap(pending, atomic_load(call))  # 0 only if the task reached its end
    atomic_add(queue + _UNFINISHED, -1)
    return True


@kernel
def _open(queue: int, tasks: int) -> None:
    """Let the threads claim the tasks of the queue at this address."""
    atomic_swap(queue + _COUNT, tasks)
    atomic_swap(queue + _UNFINISHED, tasks)
    atomic_swap(queue + _UNCLAIMED, tasks)


@kernel
def _work(board_words: NDArray[np.int64], thread: int, awaited: int) -> None:
    """Run tasks: in a worker until it has long been idle, and in thread 0 until the awaited queue is done."""
    board = np.int64(board_words.ctypes.data)
    idle_polls = 0
    if thread and atomic_swap(board + _PRESENT + 8 * thread, 1):
        return  # another worker has this number
    while (
        (idle_polls < _MOST_IDLE_POLLS and not atomic_load(board + _STOP))
        if thread
        else atomic_load(board + awaited + _UNFINISHED) > 0
    ):
        if _run_one_task(board, _FOREGROUND, thread) or _run_one_task(board, _BACKGROUND, thread):
            idle_polls = 0
        else:
            idle_polls += 1
            call_c_function(atomic_load(board + _YIELD))
    atomic_swap(board + _PRESENT + 8 * thread, 0)


class Team:
    """The calling thread and its workers, at most ``size`` in all, each with its scratch space.

    A team serves one run at a time, inside a ``with`` block. Leaving that finishes the tasks and stops the workers.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self.scratches: list[Scratch] = []
        self.workspaces: dict[object, Any] = {}  # of each program
        self._board = np.zeros(_PRESENT // 8 + size, np.int64)
        self._board[_YIELD // 8] = yield_address()
        self._posted: dict[int, object] = {}  # keeps alive what the queues point to

    def allocate_scratches(self, blocks: int) -> list[Scratch]:
        """One for each thread. The first program decides how many are of use: one a block, and one in background."""
        if not self.scratches:
            threads = min(self._size, blocks + 1)
            self.scratches = [Scratch() for _ in range(threads)]
        return self.scratches

    def __enter__(self) -> Self:
        self._board[[_STOP // 8, _FAILED // 8]] = 0
        return self

    def __exit__(self, *details: object) -> None:
        for queue in self._posted:
            _work(self._board, 0, queue)
        self._board[_STOP // 8] = 1
        self._posted = {}
        while self._board[_PRESENT // 8 :].any():
            time.sleep(0)

    def share(
        self, tables: CallTables, pending: NDArray[np.int64], meanwhile: Callable[[], object] | None = None
    ) -> None:
        """Run the pending tasks and wait for them. The caller first does ``meanwhile``.

        ``pending`` has one flag for each task, which becomes 0 if the task runs to its end.
        """
        self._post(_FOREGROUND, tables, pending)
        if meanwhile:
            meanwhile()
        self._finish(_FOREGROUND)

    def hand_off(self, tables: CallTables, arrays: list[Any]) -> None:
        """Start background tasks, which the next step does not wait for, with these as their moving arrays."""
        self.finish_background()
        tables.point_at(arrays)
        self._post(_BACKGROUND, tables, np.ones(tables.tasks, np.int64))

    def finish_background(self) -> None:
        """Wait for the tasks that were handed off."""
        if _BACKGROUND in self._posted:
            self._finish(_BACKGROUND)

    def _finish(self, queue: int) -> None:
        """Join in the work until the queue is done."""
        _work(self._board, 0, queue)
        if self._board[_FAILED // 8]:
            raise RuntimeError("A compiled kernel raised an exception.")

    def _post(self, queue: int, tables: CallTables, pending: NDArray[np.int64]) -> None:
        """Put tasks in a queue, and start any worker that is not running."""
        self._finish(queue)  # in case the last run was interrupted. It also compiles what the workers run
        self._posted[queue] = (tables, pending)
        for thread in range(1, len(self.scratches)):
            if not self._board[_PRESENT // 8 + thread]:
                _thread.start_new_thread(_work, (self._board, thread, 0))
        words = tables.words
        thread_stride = words.strides[0] if len(words) > 1 else 0  # 0 lets all threads share one table
        location = (words.ctypes.data, thread_stride, words.strides[1], pending.ctypes.data)
        self._board[(queue + _WORDS) // 8 : (queue + _PENDING) // 8 + 1] = location
        _open(self._board.ctypes.data + queue, tables.tasks)
