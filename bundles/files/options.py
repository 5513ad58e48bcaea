"""What a user can tell the reader, and the sizes that it accepts."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, fields
from zoneinfo import ZoneInfo

from ..errors import DataError
from ..frequency import PERIODS_PER_YEAR

MOST_FILE_BYTES = 2**30
MOST_UNPACKED_BYTES = 2**30
MOST_ASSETS = 20_000
MOST_CELLS = 200_000_000

_CHOICES = {
    "kind": ("prices", "returns", "log-returns"),
    "units": ("decimal", "percent"),
    "frequency": tuple(PERIODS_PER_YEAR),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides for the reader's guesses. Each is also a command-line option, such as --date-order.

    `table` picks a sheet or a section by its number or by words of its title. `value_column`
    names the column of a long file to read. `timezone` is the market's, for stamps in another.
    `assets` keeps only those named, and `exclude` drops those named.
    """

    kind: str | None = None
    units: str | None = None
    frequency: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    table: str | None = None
    value_column: str | None = None
    assets: Sequence[str] = ()
    exclude: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise DataError(
                    f"Unknown {name} {getattr(self, name)!r}. Choose from: {' '.join(choices)}"
                )
        for name in ("assets", "exclude"):
            given = getattr(self, name)
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(given))
        for name, look_up in (("encoding", codecs.lookup), ("timezone", ZoneInfo)):
            try:
                if getattr(self, name) is not None:
                    look_up(getattr(self, name))
            except (LookupError, ValueError, OSError) as error:
                raise DataError(f"Unknown {name} {getattr(self, name)!r}.") from error

    def given(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name)]


def check_size(what: str, amount: int, most: int, unit: str) -> None:
    if amount > most:
        raise DataError(f"{what} is over the limit of {most:,} {unit}.")
