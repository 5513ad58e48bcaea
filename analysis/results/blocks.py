"""One grouping of the assets for a whole backtest, to order its charts by."""

import numpy as np
import pandas as pd

from ...allocators import largest_gap_clustering
from ...allocators.blocks import leaf_order
from ...bundles import MarketData


def blocks_of_whole_sample(data: MarketData) -> pd.Series:
    """Each asset's block, in display order: the true one, or from the whole sample's tree."""
    if data.partition is not None:
        return data.partition.sort_values(kind="stable")
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.atleast_2d(np.corrcoef(data.returns.fillna(0).to_numpy(), rowvar=False))
    clustering = largest_gap_clustering(np.nan_to_num(correlation))
    return pd.Series(clustering.labels, data.assets).iloc[leaf_order(clustering.tree)]
