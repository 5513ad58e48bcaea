"""The sentences that open a report: the least risk, how sure that is, and the trading it took."""

import pandas as pd

from ...allocators.errors import list_names
from ..results.comparison_results import ComparisonResults
from ..statistics import inference
from ..tables.formatting import percent

_EXAMPLE_COST_BPS = 10
_SAME = 1e-9


def findings(results: ComparisonResults) -> list[str]:
    volatility = results.point_estimates["volatility"].dropna().sort_values(kind="stable")
    if volatility.empty:
        return []
    best, baseline = volatility.index[0], results.baseline
    if len(volatility) == 1:
        return [*_alone(results, best), *_trading(results, best)]
    rival = volatility.index[1] if best == baseline else baseline
    return [
        _least_risk(volatility, rival),
        *_support(results, volatility),
        *_trading(results, best, rival),
    ]


def _alone(results: ComparisonResults, label: str) -> list[str]:
    row = results.point_estimates.loc[label]
    return [
        f"{label} had a yearly volatility of {percent(row['volatility'], 4)}, and its deepest "
        f"drawdown was {percent(abs(row['max_drawdown']))}.",
        f"It held {row['active']:.1f} assets on average.",
    ]


def _least_risk(volatility: pd.Series, rival: str) -> str:
    best, least = volatility.index[0], volatility.iloc[0]
    lead = 1 - least / volatility[rival] if volatility[rival] else 0.0
    against = f"{percent(lead, 2)} below that of" if lead > _SAME else "the same as that of"
    return (
        f"{best} had the least risk: a yearly volatility of {percent(least, 4)}, {against} {rival}."
    )


def _support(results: ComparisonResults, volatility: pd.Series) -> list[str]:
    best, second, baseline = volatility.index[0], volatility.index[1], results.baseline
    table = results.differences().loc[volatility.index]
    low, high = table["volatility_ratio_low"], table["volatility_ratio_high"]
    if low.isna().all():
        return [f"Error bars need {inference.FEWEST_OBSERVATIONS} periods, so this may be chance."]
    confidence = f"with {inference.LEVEL:.0%} confidence"
    if best == baseline:
        if close := [label for label in table.index[1:] if not low[label] > 1 + _SAME]:
            return [f"The error bars do not set it apart from {list_names(close)}."]
        return [f"The error bars support that: {confidence}, every other allocator is riskier."]
    verdict = (
        f"support its lead over {baseline}"
        if high[best] < 1 - _SAME
        else f"do not set it apart from {baseline}"
    )
    sentences = [
        f"The error bars {verdict}: {confidence}, the ratio of their volatilities lies between "
        f"{low[best]:.3f} and {high[best]:.3f}."
    ]
    if second != baseline and volatility[best]:
        gap = percent(volatility[second] / volatility[best] - 1, 2)
        sentences.append(
            f"Next came {second}, with {gap} more; make {best} the baseline to test that gap."
        )
    return sentences


def _trading(results: ComparisonResults, label: str, rival: str | None = None) -> list[str]:
    traded = results.point_estimates["traded"]
    if pd.isna(traded[label]):
        return [f"{label} bought once, and did not rebalance."]
    bps = results.settings["cost_bps"] or _EXAMPLE_COST_BPS
    years = len(results.returns) / results.periods_per_year

    def cost(name: str) -> str:
        return percent(results[name].traded.iloc[1:].sum() / years * bps / 1e4, 2)

    share = f"{label} traded {percent(traded[label])} of the portfolio at an average rebalance"
    costs = f"at {bps:g} bp that {'costs' if results.settings['cost_bps'] else 'would cost'}"
    if rival is None:
        return [f"{share}; {costs} {cost(label)} a year."]
    return [
        f"{share}, and {rival} {percent(traded[rival])}; {costs} {cost(label)} a year, against "
        f"{cost(rival)}."
    ]
