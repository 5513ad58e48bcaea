"""What a file says of its bars beyond MarketData. Only zipline's own bars need it."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class BarDetails:
    """Each table has the dates and assets of the data's prices, or is None.

    `opens`, `highs` and `lows` are multiples of the close. `dividends` are amounts a share on
    their ex-dates, `pay_days` count from 1970, and `splits` are ratios as the file wrote them.
    """

    opens: pd.DataFrame | None = None
    highs: pd.DataFrame | None = None
    lows: pd.DataFrame | None = None
    splits: pd.DataFrame | None = None
    dividends: pd.DataFrame | None = None
    pay_days: pd.DataFrame | None = None
