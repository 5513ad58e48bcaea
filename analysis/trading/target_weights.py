"""Today's target weights, and the trades that reach them."""

import numpy as np
import pandas as pd

from ...allocators import Allocator, Limits
from ...allocators.estimators import Estimator
from ...bundles import MarketData, read_data
from ...bundles.errors import log
from ...bundles.sources import Source
from ...strategies.errors import StrategyError
from ...strategies.policy import Notes, Policy, ReturnHistory, RiskEstimate, parse_contenders


def latest_weights(
    source: Source,
    allocator: Allocator | str = "bds-direct",
    *,
    window: int | None = None,
    estimator: Estimator = "sample",
    limits: Limits | None = None,
    max_gap: int = 0,
) -> pd.Series:
    """The target weights at the data's last close. An asset that is left out has weight 0."""
    data = read_data(source)
    policy = Policy(window_or_default(window, data), estimator, limits, max_gap=max_gap)
    return target_weights(data, allocator, policy, np.zeros(len(data.assets)))


def window_or_default(window: int | None, data: MarketData) -> int:
    return 2 * len(data.assets) if window is None else window


def estimate_at(data: MarketData, policy: Policy, row: int, notes: Notes) -> RiskEstimate:
    policy.check(data.assets, row)
    outlook = policy.look(
        ReturnHistory(data.prices.iloc[: row + 1], data.periods_per_year), row, notes
    )
    if outlook is None:
        raise StrategyError(" ".join(["No asset can be held.", *notes.lines()]))
    return outlook


def target_weights(
    data: MarketData, allocator: Allocator | str, policy: Policy, holdings: np.ndarray
) -> pd.Series:
    contender, *others = parse_contenders(allocator).values()
    if others:
        raise StrategyError("Weights are for one allocator at a time.")
    policy, notes = policy.with_estimator(contender.estimator), Notes()
    outlook = estimate_at(data, policy, len(data.prices) - 1, notes)
    weights = policy.decide(contender.allocator, outlook, holdings, notes)
    log.info("%s on %s, from %d periods.", contender.label, outlook.date.date(), policy.window)
    if getattr(contender.allocator, "damping", 0) and not holdings.any():
        log.warning("Damping has no effect without holdings.")
    for line in notes.lines():
        log.warning(line)
    return pd.Series(weights, data.assets, name="weight").rename_axis("asset")
