"""An estimator with a parameter, and with state that rolls from one rebalance to the next."""

from dataclasses import dataclass

import numpy as np

from zipline_bds.allocators import CovarianceEstimator
from zipline_bds.analysis import compare


@dataclass(frozen=True)
class Smoothed(CovarianceEstimator):
    """Each window's sample covariance, blended with the estimate of the rebalance before."""

    memory: float = 0.5

    def estimate(self, returns):
        return np.cov(returns, rowvar=False)

    def start(self):
        previous = None  # the state lives here, so that each backtest has its own

        def update(window):
            nonlocal previous
            matrix = self.estimate(window.returns)
            if window.new_rows < len(window.returns):  # not the first window, and the same assets
                matrix = self.memory * previous + (1 - self.memory) * matrix
            previous = matrix
            return matrix

        return update


allocators = ["lom", ("lom", Smoothed(memory=0.8)), "lom:ewma(halflife=60)"]
result = compare("sim-block", allocators, rebalance="monthly", engine="vector")
print(result.summary[["volatility", "turnover"]].round(3))
