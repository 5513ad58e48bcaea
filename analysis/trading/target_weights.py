"""Today's target weights."""

from typing import Any

import numpy as np
import pandas as pd

from ...allocators.arrays import Floats
from ...bundles import MarketData, read_data
from ...bundles.errors import log
from ...bundles.sources import Source
from ...strategies.options import Policy, Stage, policy_for
from ...strategies.policy import Contender, ContenderSpec, Decider, ReturnHistory, one_contender


def latest_weights(
    source: Source,
    allocator: ContenderSpec = "bds-direct",
    *,
    policy: Policy | None = None,
    **options: Any,
) -> pd.Series:
    """The target weights at the data's last close.

    Parameters
    ----------
    source : str, path, DataFrame or MarketData
        Anything that `read_data` takes.
    allocator : Allocator or str
    policy : Policy, optional
    **options
        Any option of `Policy` but those about trading and backtests.

    Returns
    -------
    Series
        A weight for each asset. One that is left out has 0.
    """
    policy, data = policy_for(Stage.TARGET, policy, options), read_data(source)
    return target_weights(data, one_contender(allocator), policy, np.zeros(len(data.assets)))


def target_weights(
    data: MarketData, contender: Contender, policy: Policy, holdings: Floats
) -> pd.Series:
    decider = Decider(policy, ReturnHistory(data.prices, data.periods_per_year))
    candidates = decider.latest_candidates()
    weights = decider.decide(contender, candidates, holdings, decider.notes)
    log.info("%s on %s, from %d periods.", contender.label, candidates.date.date(), decider.window)
    if getattr(contender.allocator, "damping", 0) and not holdings.any():
        log.warning("Damping has no effect without holdings.")
    for line in decider.notes.lines():
        log.warning(line)
    return pd.Series(weights, data.assets, name="weight").rename_axis("asset")
