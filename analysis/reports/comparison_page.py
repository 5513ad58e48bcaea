"""The comparison report."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from ...bundles.frequency import frequency_name
from ...strategies.options import POLICY_OPTIONS
from .. import charts
from ..charts.style import families, looks
from ..results.comparison_results import ComparisonResults
from ..statistics import inference
from ..tables.formatting import HEADLINE, difference_table, text_table
from .findings import findings
from .rendering import Picture, Section, Table, picture, render_page


def comparison_page(comparison: ComparisonResults, rolling_window: int | None = None) -> str:
    sections = list(_Report(comparison).sections(comparison.rolling_window(rolling_window)))
    kind = "Allocator comparison" if len(comparison.backtests) > 1 else "Tear sheet"
    title = f"{kind}: {comparison.settings['data']}"
    versions = comparison.settings["versions"]
    return render_page(
        title, run_facts(comparison), sections, comparison.notes, versions, findings(comparison)
    )


def run_facts(comparison: ComparisonResults) -> dict[str, Any]:
    settings, dates = comparison.settings, comparison.returns.index
    assets = next(iter(comparison.backtests.values())).weights.shape[1]
    costs = f"{settings['cost_bps']:g} bp of the value traded" if settings["cost_bps"] else "none"
    return {
        "Data": f"{assets} assets, {frequency_name(comparison.periods_per_year)}",
        "Out of sample": f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d} ({len(dates)} periods)",
        "Window": settings["window"],
        "Estimator": settings["estimator"],
        "Rebalance": {"every": "every period"}.get(settings["rebalance"], settings["rebalance"]),
        "Costs": costs if settings["fills"] == "paper" else "the algorithm's own models",
        "Engine": settings["engine"],
        **{
            option.label: option.show(settings[name])
            for name, option in POLICY_OPTIONS.items()
            # Results of an earlier release lack the later options.
            if option.label and settings.get(name, option.default) != option.default
        },
        "Allocator options": "; ".join(f"{k}: {v}" for k, v in settings["options"].items()),
    }


class _Report:
    def __init__(self, comparison: ComparisonResults) -> None:
        self.comparison = comparison
        self.labels = comparison.labels()
        self.colours = {label: look.colour for label, look in looks(self.labels).items()}

    def sections(self, window: int) -> Iterator[Section]:
        is_alone = len(self.labels) == 1
        risk = self._risk(window)
        yield self._overview(risk.items[0] if is_alone else self._pareto())
        if not is_alone:
            yield self._differences()
        if self.comparison.true_covariance is not None:
            yield Section(
                "Variance against the oracle",
                [picture(charts.excess_variance(self.comparison, [k]), "") for k in self.labels],
                "The true covariance is known, so the price of estimating it can be measured "
                "exactly. The dashed line is the oracle, the least variance possible, and the "
                "shade between them is the area. Each panel has its own scale.",
                small=True,
            )
        if not is_alone:
            yield risk
        yield self._stability()
        order = (
            "Lines, or marks in the margin, separate blocks: the true ones for simulated data, and "
            "otherwise those of the whole sample."
            if self.comparison.data is not None
            else "Assets are in order of their mean weight."
        )
        yield Section(
            "Weights",
            [picture(charts.weights(self.comparison, [k]), "") for k in self.labels],
            "A row for each asset; white is not held. Broken rows are assets that churn. "
            f"{order} Each panel has its own colour scale.",
        )
        yield self._returns()

    def _overview(self, chart: Picture | Table) -> Section:
        summary = self.comparison.point_estimates
        headline = summary[[name for name in HEADLINE if name in summary]].dropna(axis=1, how="all")
        aid = (
            "The best values are marked. Volatility is yearly. Turnover is the change in target "
            "weights at a rebalance, buys plus sales; vs IVP is its excess over inverse-variance "
            "weights. Active is the number of assets held, and ENB the effective number of bets."
        )
        if "area" in summary:
            aid += " Area is the summed variance above the best possible portfolio's, in %²."
        return Section("", [self._table(headline, "Summary", aid), chart])

    def _pareto(self) -> Picture:
        risk = "volatility" if self.comparison.true_covariance is None else "area"
        aid = "Lower left is better. The dashed line joins the allocators that none beats on both."
        return picture(charts.pareto(self.comparison, risk), aid)

    def _differences(self) -> Section:
        comparison, baseline = self.comparison, self.comparison.baseline
        aid = "A bar that stays clear of the dashed line is a real difference."
        table = Table(
            difference_table(comparison.differences().drop(baseline)),
            aid="Marked intervals show a real difference; pp is percentage points. Break-even is "
            "the trading cost at which the two mean returns are equal; a dash says that the one "
            "that trades less also earned more. Mean returns are noisy, and so is this figure.",
            wide=True,
            colours=self.colours,
        )
        return Section(
            f"Differences from {baseline}",
            [
                picture(charts.volatility_ratios(comparison), aid),
                picture(charts.turnover_differences(comparison), aid),
                table,
            ],
            f"Paired block-bootstrap intervals. Those of a chart hold all together with "
            f"{inference.LEVEL:.0%} confidence, so comparing more allocators widens them. They "
            f"need {inference.FEWEST_OBSERVATIONS} observations.",
        )

    def _risk(self, window: int) -> Section:
        def chart(comparison: ComparisonResults, labels: list[str]) -> Any:
            return charts.rolling_volatility(comparison, labels, window)

        items: list[Picture | Table] = [
            *self._lines(chart, "Lower is calmer. Look for gaps that last.")
        ]
        if len(self.labels) > 1:
            baseline = self.comparison.baseline
            shares = self.comparison.share_below(baseline, window).drop(baseline)
            aid = "Half the time is no edge. Neighbouring windows overlap, so runs are long."
            title = f"Periods with lower rolling volatility than {baseline}"
            items.append(self._table(shares.to_frame("share"), title, aid))
        return Section("Risk over time", items)

    def _stability(self) -> Section:
        churn = "Assets that enter and leave sit near their threshold: this is the fragility."
        return Section(
            "Trading and concentration",
            [
                *self._lines(charts.turnover, "Buys plus sales. Lower is cheaper to run."),
                picture(charts.entries_and_exits(self.comparison), churn),
                *self._lines(
                    charts.active_set, "Allocators that hold everything share the top line."
                ),
                *self._lines(
                    charts.effective_bets, "1 / sum of squared weights. Higher is more even."
                ),
            ],
        )

    def _returns(self) -> Section:
        comparison = self.comparison
        extra = comparison.point_estimates.filter(regex="^(traded|gross_)")
        aid = (
            f"From empyrical, with {comparison.periods_per_year} periods a year and a risk-free "
            "rate of zero. Figures are net of costs unless marked gross. Traded is buys plus "
            "sales at a rebalance, after drift."
        )
        return Section(
            "Returns",
            [
                *self._lines(
                    charts.cumulative_returns, "Net of costs. No allocator aims at return."
                ),
                *self._lines(charts.drawdowns, "The loss from the highest value so far."),
                self._table(comparison.statistics.join(extra), "Statistics", aid, wide=True),
            ],
        )

    def _lines(
        self, chart: Callable[[ComparisonResults, list[str]], Any], aid: str
    ) -> list[Picture]:
        return [picture(chart(self.comparison, group), aid) for group in families(self.labels)]

    def _table(self, table: pd.DataFrame, title: str, aid: str, wide: bool = False) -> Table:
        return Table(text_table(table), title, aid, wide, self.colours)
