"""Interest on an algorithm's cash, which zipline's ledger does not pay."""

from typing import Any

from ...allocators.arrays import Floats


class Interest:
    """`rates` has what cash earns into each row of the feed, or is None."""

    def __init__(self, context: Any, rates: Floats | None, fills_overnight: bool) -> None:
        self._context, self._rates, self._fills_overnight = context, rates, fills_overnight
        self._cash: float | None = None

    def pay(self, row: int) -> None:
        """On the cash held through this bar. Paper fills came before it, zipline's at its end."""
        if self._rates is None:
            return
        ledger = self._context.metrics_tracker._ledger
        if self._fills_overnight:
            self._cash = ledger.portfolio.cash
        ledger._cash_flow(
            (ledger.portfolio.cash if self._cash is None else self._cash) * self._rates[row]
        )
        self._cash = ledger.portfolio.cash
