"""A live line of progress on a terminal or in a notebook, and occasional plain lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

SECONDS_BETWEEN_LINES = 5.0


@contextmanager
def progress_display(enabled: bool, opening: str) -> Iterator[Callable[[str], None]]:
    """Gives a function that shows the latest state."""
    if not enabled:
        yield lambda text: None
        return
    console = Console(stderr=True)
    if console.is_terminal and not console.is_dumb_terminal:
        columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        with Progress(*columns, console=console, transient=True) as display:
            task = display.add_task(opening, total=None)
            yield lambda text: display.update(task, description=text)
    elif console.is_jupyter:
        yield lambda text: print(f"\r{text:100}", end="", flush=True)
        print()
    else:
        shown = -SECONDS_BETWEEN_LINES

        def log(text: str) -> None:
            nonlocal shown
            if time.monotonic() - shown >= SECONDS_BETWEEN_LINES:
                shown = time.monotonic()
                console.print(text, markup=False, highlight=False, soft_wrap=True)

        yield log
