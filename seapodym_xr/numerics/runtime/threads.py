"""The one owner of parallelism within a run: a few threads that share out the blocks of cohorts.

Helpers stay in compiled code and poll two queues: the tasks that the step waits for, and chores that it does not.
Waking a sleeping thread can take longer than a task, so they sleep only after some milliseconds without work.
They take no locks, which Ctrl-C could leave held.
"""

import _thread
import os
import time
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.numerics.runtime.cache import helper, kernel
from seapodym_xr.numerics.runtime.call_tables import Scripts
from seapodym_xr.numerics.runtime.machine import (
    FLUSH_TO_ZERO,
    WORDS_PER_CALL,
    add,
    call_plain,
    call_written,
    flush_subnormals,
    giving_way,
    peek,
    swap,
)
from seapodym_xr.numerics.runtime.operators import Scratch

_PATIENCE = 40_000  # idle polls, of a few tenths of a microsecond each
# A board is a queue of tasks, a queue of chores, three words, and one for each helper. These are offsets in bytes.
_TASKS, _CHORES, _STOP, _GIVE_WAY, _FAILED, _PRESENT = 0, 128, 256, 264, 272, 280
_UNCLAIMED, _UNFINISHED, _COUNT, _WORDS, _THREAD_STRIDE, _TASK_STRIDE, _PENDING = range(0, 56, 8)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@helper
def _do_one(board: int, offset: int, thread: int) -> bool:
    """Whether there was anything to claim. The queue's other words hold still until its last task is finished."""
    queue = board + offset
    left = add(queue + _UNCLAIMED, -1) if peek(queue + _UNCLAIMED) > 0 else 0
    if left <= 0:
        return False
    task = peek(queue + _COUNT) - left
    pending = peek(queue + _PENDING) + 8 * task
    if peek(pending):
        call = peek(queue + _WORDS) + thread * peek(queue + _THREAD_STRIDE) + task * peek(queue + _TASK_STRIDE)
        usual = flush_subnormals(FLUSH_TO_ZERO)
        result = 0
        while peek(call) and not result:
            result = call_written(call)
            call += 0 if result else 8 * (1 + WORDS_PER_CALL)
        if result < 0:
            swap(board + _FAILED, 1)
        flush_subnormals(usual)
        swap(pending, peek(call))
    add(queue + _UNFINISHED, -1)
    return True


@kernel
def _open(queue: int, tasks: int) -> None:
    swap(queue + _COUNT, tasks)
    swap(queue + _UNFINISHED, tasks)
    swap(queue + _UNCLAIMED, tasks)


@kernel
def _work(words: NDArray[np.int64], thread: int, awaited: int) -> None:
    """Thread 0 works until the awaited queue is done, and a helper until it has long been idle."""
    board, idle = np.int64(words.ctypes.data), 0
    if thread and swap(board + _PRESENT + 8 * thread, 1):
        return  # another has this place
    while idle < _PATIENCE and not peek(board + _STOP) if thread else peek(board + awaited + _UNFINISHED) > 0:
        if _do_one(board, _TASKS, thread) or _do_one(board, _CHORES, thread):
            idle = 0
        else:
            idle += 1
            call_plain(peek(board + _GIVE_WAY))
    swap(board + _PRESENT + 8 * thread, 0)


class Team:
    """The calling thread and its helpers, each with its own scratch space. A team serves one run at a time."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.scratches: list[Scratch] = []
        self.workspaces: dict[object, Any] = {}  # of each program
        self._board = np.zeros(_PRESENT // 8 + size, np.int64)
        self._board[_GIVE_WAY // 8] = giving_way()
        self._posted: dict[int, object] = {}  # keeps alive what the queues point to

    def staff(self, blocks: int) -> list[Scratch]:
        """The first program decides how many threads are of use: one for each block, and one for chores."""
        self.scratches = self.scratches or [Scratch() for _ in range(min(self._size, blocks + 1))]
        return self.scratches

    def __enter__(self) -> Self:
        self._board[[_STOP // 8, _FAILED // 8]] = 0
        return self

    def __exit__(self, *details: object) -> None:
        for queue in self._posted:
            _work(self._board, 0, queue)
        self._board[_STOP // 8], self._posted = 1, {}
        while self._board[_PRESENT // 8 :].any():
            time.sleep(0)

    def share(
        self, scripts: Scripts, pending: NDArray[np.int64], meanwhile: Callable[[], object] | None = None
    ) -> None:
        """Run the pending tasks and wait for them. The caller first does ``meanwhile``.

        ``pending`` becomes 0 for each task that runs to its end.
        """
        self._post(_TASKS, scripts, pending)
        if meanwhile:
            meanwhile()
        self._finish(_TASKS)

    def hand_off(self, chores: Scripts, arrays: list[Any]) -> None:
        """Start tasks that the next step does not wait for."""
        self.finish_chores()
        chores.point_at(arrays)
        self._post(_CHORES, chores, np.ones(chores.tasks, np.int64))

    def finish_chores(self) -> None:
        if _CHORES in self._posted:
            self._finish(_CHORES)

    def _finish(self, queue: int) -> None:
        _work(self._board, 0, queue)
        if self._board[_FAILED // 8]:
            raise RuntimeError("A compiled kernel raised an exception.")

    def _post(self, queue: int, scripts: Scripts, pending: NDArray[np.int64]) -> None:
        self._finish(queue)  # in case the last run was interrupted. It also compiles what the helpers run
        words, self._posted[queue] = scripts.words, (scripts, pending)
        thread_stride = words.strides[0] if len(words) > 1 else 0
        where = words.ctypes.data, thread_stride, words.strides[1], pending.ctypes.data
        for thread in range(1, len(self.scratches)):
            if not self._board[_PRESENT // 8 + thread]:
                _thread.start_new_thread(_work, (self._board, thread, 0))
        self._board[(queue + _WORDS) // 8 : (queue + _PENDING) // 8 + 1] = where
        _open(self._board.ctypes.data + queue, scripts.tasks)
