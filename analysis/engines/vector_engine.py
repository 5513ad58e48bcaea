"""Backtests as array arithmetic, with the same decisions and accounting as in zipline."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ...bundles import MarketData
from ...strategies.policy import (
    NOTHING_TO_HOLD,
    Contender,
    Notes,
    Policy,
    ReturnHistory,
    is_due,
    never_rebalanced,
)
from ..results.backtest import Backtest

Progress = Callable[[int, int], None]


def run_vector(
    data: MarketData,
    contenders: Mapping[str, Contender],
    policy: Policy,
    rebalance: str,
    cost_bps: float,
    progress: Progress,
) -> dict[str, Backtest]:
    """Step all the allocators through time together, so that they share each window's work."""
    history = ReturnHistory(data.prices, data.periods_per_year)
    due, last_row = is_due(history.dates, rebalance), len(history.dates) - 1
    last_trades = last_row - data.prices.notna().to_numpy()[::-1].argmax(axis=0)
    policies = {e.estimator_key: policy.with_estimator(e.estimator) for e in contenders.values()}
    shared_notes, own_notes = Notes(), [Notes() for _ in contenders]
    ignored = Notes()  # every estimator sees the same assets, so one set of notes will do

    holdings = np.zeros((len(contenders), len(history.assets)))
    rows, targets, traded, returns = [], [], [], []
    for row in range(policy.window, last_row):
        # zipline turns a delisted position into cash, and takes no order for it.
        listed = last_trades >= row
        holdings *= listed
        cost = 0.0
        if due[row]:
            outlooks = {
                key: each.look(history, row, ignored if i else shared_notes)
                for i, (key, each) in enumerate(policies.items())
            }
            decided = [
                policy.decide(contender.allocator, outlook, held, notes)
                for contender, held, notes in zip(
                    contenders.values(), holdings, own_notes, strict=True
                )
                if (outlook := outlooks[contender.estimator_key]) is not None
            ]
            if decided:
                rows.append(row)
                targets.append(np.array(decided))
                placed = targets[-1] * listed
                traded.append(np.abs(placed - holdings).sum(axis=1))
                holdings, cost = placed, traded[-1] * cost_bps / 1e4
            elif rows:
                shared_notes.add(NOTHING_TO_HOLD, history.dates[row])
        if rows:
            returns.append(holdings @ history.returns[row + 1] - cost)
            holdings = holdings * (1 + history.returns[row + 1]) / (1 + returns[-1])[:, None]
        progress(row + 1 - policy.window, last_row - policy.window)
    if not rows:
        raise never_rebalanced(policy.window, shared_notes.lines())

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
