"""Each asset's threshold and block, for a diagnosis."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...allocators import BDSDirect, BlockModel, Covariance, solve_block_model
from ...allocators.allocator import residual_blocks_of
from ...allocators.margins import entry_thresholds, volatility_moves
from ...allocators.methods import BlockAllocator, Optimiser, Partition
from ...strategies.policy import with_files_read
from ..statistics.metrics import ACTIVE_WEIGHT
from .blocks import block_names


def block_finder(
    optimiser: Optimiser, covariance: Covariance, linkage: str | None, partition: Partition | None
) -> BlockAllocator:
    """Whose blocks to show: the optimiser's own, or for one that has none, those asked for."""
    if isinstance(optimiser, BlockAllocator):
        return optimiser
    if partition is None and (own := residual_blocks_of(optimiser, covariance)) is not None:
        return BDSDirect(linkage=linkage or "single", partition=own.tolist())
    if partition is None and covariance.clustering(linkage or "single").is_degenerate:
        partition = "residual"
    return BDSDirect(linkage=linkage or "single", **with_files_read({"partition": partition}))


def margin_table(
    optimiser: Optimiser, finder: BlockAllocator, covariance: Covariance, periods_per_year: int
) -> tuple[BlockModel, pd.DataFrame]:
    model, problem, assets = (
        finder.block_model(covariance),
        optimiser.problem(covariance),
        covariance.assets,
    )
    weights = problem.unlimited_optimum(np.zeros(len(assets)))
    thresholds = entry_thresholds(problem, weights)
    moves = volatility_moves(problem.theta, thresholds)
    if type(optimiser) is BDSDirect:  # the paper's, which a block's assets share
        thresholds = solve_block_model(problem.theta, model).thresholds[model.labels]
    blocks: Any = model.labels + 1
    if isinstance(finder.partition, Mapping | pd.Series):
        blocks = pd.Series(finder.partition)[assets].to_numpy()
    elif are_residual(optimiser, finder, covariance):
        blocks = block_names(covariance.correlation, model.labels, assets)
    yearly = 1 / np.sqrt(periods_per_year)
    columns = {
        "block": blocks,
        "inverse_volatility": problem.theta * yearly,
        "threshold": thresholds * yearly,
        "margin": 1 - thresholds / problem.theta,
        "held": weights > ACTIVE_WEIGHT,
        "weight": weights,
        "volatility_move": moves,
    }
    return model, pd.DataFrame(columns, assets.rename("asset"))


def are_residual(optimiser: Optimiser, finder: BlockAllocator, covariance: Covariance) -> bool:
    return any(residual_blocks_of(each, covariance) is not None for each in (optimiser, finder))
