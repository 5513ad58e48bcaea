"""The paper's structured correlation matrix, and its fit to data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .arrays import Floats, Integers
from .errors import AllocationError

# The feasible set is open, so a projection stops this far inside it.
_MARGIN = 1e-6
_DENSE_MEMBERSHIP_SIZE = 8_000


@dataclass(frozen=True, eq=False)
class BlockModel:
    """Omega = (1 - rho) Diag(Omega_1, ..., Omega_K) + rho 11', each Omega_i of constant rho_i.

    `labels` gives each asset's block (0 to K - 1) and `within` each block's rho_i.
    `projected` says that a fit had to be moved into the feasible set.
    """

    labels: Integers
    within: Floats
    rho: float
    projected: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", np.asarray(self.labels, dtype=np.intp))
        object.__setattr__(self, "within", np.asarray(self.within, dtype=float))
        if len(self.sizes) != len(self.within) or not self.sizes.all():
            raise AllocationError(
                f"With {len(self.within)} within-block correlations, the labels must use every "
                f"number from 0 to {len(self.within) - 1} and no other."
            )

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.labels)

    @property
    def lowest_rho(self) -> float:
        """The bound -1 / (sum_i n_i / (1 + (n_i - 1) rho_i) - 1) that rho must exceed."""
        excess = (self.sizes / (1 + (self.sizes - 1) * self.within)).sum() - 1
        return float(-1 / excess) if excess > 0 else -np.inf

    @property
    def is_feasible(self) -> bool:
        """Whether the parameters make a positive definite matrix."""
        blocks_are = (self.within < 1).all() and ((self.sizes - 1) * self.within > -1).all()
        return bool(blocks_are and self.lowest_rho < self.rho < 1)

    def correlation(self) -> Floats:
        inside = self.rho + (1 - self.rho) * self.within[self.labels]
        matrix = np.where(self.labels[:, None] == self.labels, inside[:, None], self.rho)
        np.fill_diagonal(matrix, 1.0)
        return matrix


def fit_block_model(correlation: Floats, partition: Any) -> BlockModel:
    """Proposition 3: the least-squares fit, given a block name for each asset.

    rho = mean cross-block correlation;  rho_i = (mean correlation in block i - rho) / (1 - rho).
    One block has rho = 0 and a singleton rho_i = 0. The result may be infeasible: see
    `project_feasible`.
    """
    correlation = np.asarray(correlation, dtype=float)
    labels = _number_blocks(np.asarray(partition), len(correlation))
    n, sizes = len(labels), np.bincount(labels)
    to_blocks = block_row_sums(correlation, labels, len(sizes))
    inside = np.bincount(labels, to_blocks[labels, np.arange(n)])
    cross_pairs = n * n - int(sizes @ sizes)
    rho = float(to_blocks.sum() - inside.sum()) / cross_pairs if cross_pairs else 0.0
    means = (inside - sizes) / np.maximum(sizes * (sizes - 1), 1)
    within = np.where(sizes > 1, (means - rho) / max(1 - rho, _MARGIN), 0.0)
    return BlockModel(labels, within, rho)


def project_feasible(model: BlockModel) -> BlockModel:
    """Move a singular or indefinite model just inside the positive definite set.

    Each rho_i is projected onto its interval, then rho onto the interval that those leave.
    """
    lowest_within = -(1 - _MARGIN) / np.maximum(model.sizes - 1, 1)
    within = np.minimum(np.maximum(model.within, lowest_within), 1 - _MARGIN)
    if (within != model.within).any():
        model = replace(model, within=within, projected=True)
    rho = min(max(model.rho, model.lowest_rho * (1 - _MARGIN)), 1 - _MARGIN)
    return model if rho == model.rho else replace(model, rho=rho, projected=True)


def block_row_sums(matrix: Floats, labels: Integers, n_blocks: int) -> Floats:
    """Add up the rows of each block."""
    n = len(labels)
    if n * n_blocks <= _DENSE_MEMBERSHIP_SIZE:
        return (labels == np.arange(n_blocks)[:, None]) @ matrix
    return sparse.csc_array((np.ones(n), labels, np.arange(n + 1))) @ matrix


def _number_blocks(partition: Any, n: int) -> Integers:
    if partition.shape != (n,):
        raise AllocationError(f"The partition has {partition.size} entries for {n} assets.")
    labels = pd.factorize(partition, sort=True)[0]
    if labels.min() < 0:
        raise AllocationError(f"The partition has no block at position {labels.argmin()}.")
    return labels
