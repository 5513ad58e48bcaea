"""Backtests as array arithmetic, with the same decisions and accounting as in zipline."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ...bundles import MarketData
from ...strategies.errors import never_rebalanced
from ...strategies.options import Policy
from ...strategies.policy import NOTHING_TO_HOLD, Contender, Decider, Notes, ReturnHistory, is_due
from ..results.backtest import Backtest

Progress = Callable[[int, int], None]


def run_vector(
    data: MarketData,
    contenders: Mapping[str, Contender],
    policy: Policy,
    progress: Progress,
) -> dict[str, Backtest]:
    """Step all the allocators through time together, so that they share each window's work."""
    history = ReturnHistory(data.prices, data.periods_per_year)
    due, last_row = is_due(history.dates, policy.rebalance), len(history.dates) - 1
    last_trades = last_row - data.prices.notna().to_numpy()[::-1].argmax(axis=0)
    decider = Decider(policy, history)
    window, shared_notes, own_notes = decider.window, decider.notes, [Notes() for _ in contenders]

    holdings = np.zeros((len(contenders), len(history.assets)))
    rows, targets, traded, returns = [], [], [], []
    for row in range(window, last_row):
        # zipline turns a delisted position into cash, and takes no order for it.
        listed = last_trades >= row
        holdings *= listed
        cost = 0.0
        if due[row]:
            if (candidates := decider.candidates(row)) is not None:
                decided = [
                    decider.decide(contender, candidates, held, notes)
                    for contender, held, notes in zip(
                        contenders.values(), holdings, own_notes, strict=True
                    )
                ]
                rows.append(row)
                targets.append(np.array(decided))
                placed = targets[-1] * listed
                traded.append(np.abs(placed - holdings).sum(axis=1))
                holdings, cost = placed, traded[-1] * policy.cost_bps / 1e4
            elif rows:
                shared_notes.add(NOTHING_TO_HOLD, history.dates[row])
        if rows:
            returns.append(holdings @ history.returns[row + 1] - cost)
            holdings = holdings * (1 + history.returns[row + 1]) / (1 + returns[-1])[:, None]
        progress(row + 1 - window, last_row - window)
    if not rows:
        raise never_rebalanced(window, shared_notes.lines())

    decided_on, earned_on = history.dates[rows], history.dates[rows[0] + 1 :]
    weights, volumes, earned = (
        np.stack(targets, axis=1),
        np.transpose(traded),
        np.transpose(returns),
    )
    return {
        label: Backtest(
            pd.Series(earned[i], earned_on),
            pd.DataFrame(weights[i], decided_on, history.assets),
            pd.Series(volumes[i], decided_on),
            (*shared_notes.lines(), *own_notes[i].lines()),
        )
        for i, label in enumerate(contenders)
    }
