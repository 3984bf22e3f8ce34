"""Work that is put off until it is needed."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Once:
    """Results that are worked out at most once, whichever thread asks first."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._results: dict[str, Any] = {}

    def __call__(self, name: str, work: Callable[[], T]) -> T:
        with self._lock:
            if name not in self._results:
                self._results[name] = work()
            result: T = self._results[name]
            return result
