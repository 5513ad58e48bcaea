"""Backtests as array arithmetic, with the same decisions and accounting as in zipline."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...allocators.arrays import Floats
from ...bundles import MarketData
from ...strategies.errors import never_rebalanced
from ...strategies.mandates import cost_rates
from ...strategies.options import Policy
from ...strategies.policy import NOTHING_TO_HOLD, Contender, Decider, Notes, ReturnHistory, is_due
from ..results.backtest import Backtest, with_details

Progress = Callable[[int, int], None]


def run_vector(
    data: MarketData,
    contenders: Mapping[str, Contender],
    policy: Policy,
    progress: Progress,
    remarks: Sequence[str] = (),
) -> tuple[dict[str, Backtest], dict[str, pd.Series]]:
    """The backtests, and the benchmark's and cash's returns if the policy has them.

    All the allocators step through time together, so that they share each window's work.
    """
    history = ReturnHistory.of(data)
    decider, own_notes = Decider(policy, history, remarks), [Notes() for _ in contenders]
    due, window, last_row = (
        is_due(history.dates, policy.rebalance),
        decider.window,
        len(history.dates) - 1,
    )
    last_trades = last_row - history.traded[::-1].argmax(axis=0)
    rates, interest = cost_rates(policy, history.assets), decider.inputs.risk_free

    kept = decider.inputs.investable
    holdings = np.zeros((len(contenders), len(history.assets)))
    targets: dict[int, Floats] = {}  # by the row on which they were decided
    traded: list[Floats] = []
    details, returns = [], []
    for row in range(window, last_row):
        # zipline turns a delisted position into cash, and takes no order for it.
        listed = last_trades >= row
        holdings *= listed
        if (
            due[row]
            and row + policy.delay < last_row
            and decider.may_decide(row, history.days[row])
        ):
            if (candidates := decider.candidates(row)) is not None:
                decided = [
                    decider.decide(contender, candidates, held, notes)
                    for contender, held, notes in zip(
                        contenders.values(), holdings, own_notes, strict=True
                    )
                ]
                targets[row] = np.array([decision.weights for decision in decided])
                details.append([decision.details(kept) for decision in decided])
            elif targets:
                decider.notes.add(NOTHING_TO_HOLD, history.dates[row])
        cost = 0.0
        if (target := targets.get(row - policy.delay)) is not None:
            if not traded:
                decider.inputs.require_cover(slice(row + 1, None))
            trades, holdings = np.abs(target * listed - holdings), target * listed
            traded.append(trades.sum(axis=1))
            cost = trades @ rates
        if traded:
            earned = holdings @ history.returns[row + 1] - cost
            if interest is not None:
                earned += (1 - holdings.sum(axis=1) - cost) * interest[row + 1]
            returns.append(earned)
            holdings = holdings * (1 + history.returns[row + 1]) / (1 + earned)[:, None]
        progress(row + 1 - window, last_row - window)
    if not targets:
        raise never_rebalanced(window, decider.notes.lines())

    rows = np.array(list(targets))
    decided_on, traded_on = history.dates[rows], history.dates[rows + policy.delay]
    weights = np.stack(list(targets.values()), axis=1)[..., kept]
    volumes, earnings = np.transpose(traded), np.transpose(returns)
    backtests = {
        label: with_details(
            Backtest(
                pd.Series(earnings[i], history.dates[rows[0] + policy.delay + 1 :]),
                pd.DataFrame(weights[i], decided_on, history.assets[kept]),
                pd.Series(volumes[i], traded_on),
                (*decider.notes.lines(), *own_notes[i].lines()),
            ),
            [each[i] for each in details],
        )
        for i, label in enumerate(contenders)
    }
    return backtests, decider.inputs.references()
