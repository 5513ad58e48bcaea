"""The settings for a comparison with zipline's own fills."""

import math
from dataclasses import dataclass

from ...strategies.errors import StrategyError

_CAPITAL, _CAPITAL_FOR_AN_INDEX = 1e7, 1e13


@dataclass(frozen=True)
class MarketFills:
    """Orders fill at the next close. What is None is as zipline has it by default."""

    capital: float | None = None
    commission_bps: float | None = None
    slippage_bps: float | None = None

    def __post_init__(self) -> None:
        if self.capital is not None and not 0 < self.capital < math.inf:
            raise StrategyError(f"capital must be a positive amount, not {self.capital}.")
        for name in ("commission_bps", "slippage_bps"):
            if not 0 <= (getattr(self, name) or 0) <= 1000:
                raise StrategyError(f"{name} must be from 0 to 1000, not {getattr(self, name)}.")

    def capital_for(self, is_index: bool) -> float:
        return self.capital or (_CAPITAL_FOR_AN_INDEX if is_index else _CAPITAL)

    def describe(self) -> str:
        commission = (
            "$0.001 a share" if self.commission_bps is None else f"{self.commission_bps:g} bp"
        )
        slippage = 5 if self.slippage_bps is None else self.slippage_bps
        return f"commission {commission}, slippage {slippage:g} bp, up to 10% of volume"
