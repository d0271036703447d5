"""Printing and progress. Rich is loaded only where it is used, to keep start-up short."""

import contextlib
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.progress import Progress

FOUND_PROBLEMS, BAD_INPUT, INTERRUPTED = 1, 2, 130
_LOG_SECONDS = 30
_SECONDS_WITHOUT_BAR = 0.8  # a short run is not worth loading Rich for


def plain(text: object) -> str:
    """Users' text must not steer the terminal."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


def say(message: str) -> None:
    print(plain(message), file=sys.stderr)


def show(facts: Mapping[str, object], file: TextIO | None = None) -> None:
    width = max(map(len, facts), default=0) + 2
    for name, value in facts.items():
        print(plain(f"{name:{width}}{value}".replace("\n", " ")), file=file)


def show_table(title: str, cells: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    print(f"\n{plain(title)}")
    for first, *rest in cells:
        print(
            first.ljust(widths[0]), *(cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True)), sep="  "
        )


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[float, float, str], None]]:
    """Gives `update(done, total, note)`: a bar on a terminal, and elsewhere a line now and then."""
    if not sys.stderr.isatty():
        yield _logger(label)
        return
    bar = _Bar(label)
    timer = threading.Timer(_SECONDS_WITHOUT_BAR, bar.show)
    timer.start()
    try:
        yield bar.update
    finally:
        timer.cancel()
        timer.join()
        bar.hide()


class _Bar:
    """A progress bar that takes updates before it is shown."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.latest: tuple[float, float, str] | None = None
        self.shown: Progress | None = None

    def show(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

        columns = (
            TextColumn(self.label),
            BarColumn(),
            TextColumn("{task.description}"),
            TextColumn("ETA"),
            TimeRemainingColumn(),
        )
        bar = Progress(
            *columns, console=Console(stderr=True), transient=True, refresh_per_second=5, speed_estimate_period=600
        )
        done, total, note = self.latest or (0, None, "preparing")
        bar.add_task(note, total=total, completed=int(done))
        bar.start()
        self.shown = bar

    def update(self, done: float, total: float, note: str) -> None:
        self.latest = done, total, note
        if bar := self.shown:
            task = bar.tasks[0]
            if task.total is None:  # work finished by an earlier run says nothing of the pace
                bar.reset(task.id, total=total, completed=int(done))
            bar.update(task.id, completed=done, description=note)

    def hide(self) -> None:
        if self.shown:
            self.shown.stop()


def _logger(label: str) -> Callable[[float, float, str], None]:
    marks: list[tuple[float, float]] = []

    def update(done: float, total: float, note: str) -> None:
        now = time.monotonic()
        if not marks:
            marks.append((now, done))
        elif now - marks[-1][0] >= _LOG_SECONDS and done > marks[0][1]:
            marks.append((now, done))
            left = (now - marks[0][0]) / (done - marks[0][1]) * (total - done)
            say(f"{label}: {note}, ETA {timedelta(seconds=round(left))}")

    return update
