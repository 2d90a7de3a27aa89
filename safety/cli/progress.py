"""A progress bar, shown only on a terminal, and only once the work has taken a moment."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_PATIENCE_SECONDS = 0.25


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    started = time.monotonic()
    bars: list[Any] = []

    def update(share: float) -> None:
        if not bars:
            if not sys.stderr.isatty() or (
                share and time.monotonic() - started < _PATIENCE_SECONDS
            ):
                return
            from rich.console import Console
            from rich.progress import Progress

            bars.append(Progress(console=Console(stderr=True), transient=True))
            bars.append(bars[0].add_task(label, total=1))
            stack.enter_context(bars[0])
        bars[0].update(bars[1], completed=share)

    with ExitStack() as stack:
        yield update
