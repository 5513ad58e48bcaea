"""The error that bad data raises, and the wording its messages share."""

import logging
from collections.abc import Iterable

import click

log = logging.getLogger("zipline_bds")


class DataError(click.ClickException, ValueError):
    """Data cannot be found, read or stored. The message names the cause.

    It is a ClickException so that the `zipline` command prints it without a traceback.
    """


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few names, for a message."""
    listed = list(map(str, names))
    return ", ".join(listed[:most]) + (f" ({len(listed)} in all)" if len(listed) > most else "")
