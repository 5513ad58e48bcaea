"""The error that a strategy's settings raise."""

from numbers import Integral

import click

__all__ = ["StrategyError", "require_count"]


class StrategyError(click.ClickException, ValueError):
    """A backtest cannot run as it is set up. The message says what to change.

    It is a ClickException so that the `zipline` command prints it without a traceback.
    """


def require_count(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise StrategyError(f"{name} must be a whole number of at least {least}, not {value!r}.")
