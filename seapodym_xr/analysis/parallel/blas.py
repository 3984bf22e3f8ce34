"""Keep BLAS to one thread, since its rounding depends on how many it has, and a search magnifies the difference."""

import importlib
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_turn = threading.RLock()


@cache
def _libraries() -> Any:
    importlib.import_module("scipy.linalg")  # only loaded libraries are found
    return ThreadpoolController()


class OneBlasThread:
    """A context. The limit may hold for the whole process, so threads take turns, and pause it for long work."""

    def __init__(self) -> None:
        self._held = ExitStack()

    def __enter__(self) -> None:
        with ExitStack() as held:
            held.enter_context(_turn)
            held.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._held = held.pop_all()

    def __exit__(self, *details: object) -> None:
        self._held.close()

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._held.close()
        try:
            yield
        finally:
            self.__enter__()
