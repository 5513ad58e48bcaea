"""Printing: tables on standard output, progress and warnings on standard error."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ..analysis.tables import TextTable


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Note: " if record.levelno >= logging.WARNING else ""
        click.echo(_printable(prefix + record.getMessage()), err=True)


def show_log() -> None:
    logger = logging.getLogger("zipline_bds")
    logger.setLevel(logging.INFO)
    if not any(isinstance(handler, _Handler) for handler in logger.handlers):
        logger.addHandler(_Handler())


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; elsewhere, a line for each tenth."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_terminal:
        with Progress(console=console, transient=True) as bar:
            task = bar.add_task(description, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    shown = set()

    def print_line(done: int, total: int) -> None:
        if (tenth := 10 * done // max(total, 1)) not in shown:
            shown.add(tenth)
            click.echo(f"{description}: {done}/{total}", err=True)

    yield print_line


def print_table(table: "TextTable") -> None:
    """Best values are bold. The table keeps its width, so no figure is ever cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, heading in enumerate(table.headings):
        grid.add_column(Text(heading), justify="right" if position else "left")
    for row in table.rows:
        grid.add_row(*(Text(_printable(text), "bold" if best else "") for text, best in row))
    Console(width=10_000).print(grid)


def _printable(text: str) -> str:
    """A name from a file must not send control codes to the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)
