"""Running a comparison, and what it gives."""

from pathlib import Path
from typing import Any

from ..allocators import InverseVariance
from ..allocators.registry import describe_options
from ..bundles import read_data
from ..bundles.errors import log
from ..bundles.sources import Source
from ..strategies.errors import StrategyError, require_count
from ..strategies.options import Policy, Stage, policy_for
from ..strategies.policy import (
    DEFAULT_ALLOCATORS,
    Contender,
    Contenders,
    check_policy,
    parse_contenders,
    with_window,
)
from ..strategies.record import run_settings
from .engines.threads import one_blas_thread
from .engines.vector_engine import Progress, run_vector
from .reports.rendering import deliver, table_html
from .results import saving
from .results.comparison_results import ComparisonResults, PathLike, require_label
from .statistics import metrics
from .tables.csv_files import write_csv
from .tables.formatting import text_table

ENGINES = ("zipline", "vector")
_HIDDEN = "\0ivp"


class Comparison(ComparisonResults):
    """What `compare` gives: the tables of `ComparisonResults`, and their pages and files."""

    def report(self, path: PathLike | None = None, *, rolling_window: int | None = None) -> str:
        """The report as a self-contained HTML page, also written to `path` if one is given."""
        from .reports.comparison_page import comparison_page

        return deliver(comparison_page(self, rolling_window), path)

    def write(self, folder: PathLike, *, rolling_window: int | None = None) -> None:
        """Write the saved results, the CSV files and the report."""
        folder = Path(folder)
        self.save(folder / saving.FILE_NAME)
        write_csv(self.summary, folder / "summary.csv")
        write_csv(self.returns, folder / "returns.csv")
        write_csv(self.weights, folder / "weights.csv")
        self.report(folder / "report.html", rolling_window=rolling_window)

    def _repr_html_(self) -> str:
        return table_html(text_table(self.point_estimates))


def compare(
    source: Source = "sim-block",
    allocators: Contenders = DEFAULT_ALLOCATORS,
    *,
    engine: str = "zipline",
    baseline: str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    policy: Policy | None = None,
    **options: Any,
) -> Comparison:
    """Backtest allocators side by side. Weights chosen at one close earn the next bar's return.

    Parameters
    ----------
    source : str, path, DataFrame or MarketData
        Anything that `read_data` takes.
    allocators : str, list or dict
        Names such as ``"lom"``, ``"bds-direct(linkage=ward)"`` or ``"lom:ewma(halflife=60)"``,
        `Allocator` objects, or (allocator, estimator) pairs. A dict gives them labels.
    engine : {"zipline", "vector"}
        They give the same numbers. The vector engine is many times faster.
    baseline : str, optional
        The label that differences are measured from. By default LOM, or else the first.
    jobs : int, optional
        The number of zipline processes. By default one a core, up to 8.
    progress : callable, optional
        Called with (done, total).
    policy : Policy, optional
    **options
        Any option of `Policy`, such as ``window``, ``rebalance`` or ``cost_bps``.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> from zipline_bds.bundles import BlockSimulation
    >>> data = BlockSimulation(n=12).generate()
    >>> compare(data, "lom,ivp", rebalance="monthly", engine="vector").labels()
    ['lom', 'ivp']
    """
    contenders = parse_contenders(allocators)
    policy = policy_for(Stage.BACKTEST, policy, options)
    if policy.has_date_rule:
        raise StrategyError("A zipline date rule needs a Rebalancer. Name a schedule instead.")
    if engine not in ENGINES:
        raise StrategyError(f"Unknown engine {engine!r}. Choose from: {', '.join(ENGINES)}.")
    if baseline is not None:
        require_label(baseline, contenders)
    if jobs is not None:
        require_count("jobs", jobs, 1)
    data = read_data(source)
    policy = with_window(policy, len(data.assets))
    check_policy(policy, data.assets, len(data.prices) - 1, to_earn=2)

    # Delta-turnover needs IVP, whether or not it was asked for.
    ivp, report = Contender(InverseVariance()), progress or _quiet
    is_ivp = (
        k for k, c in contenders.items() if c.allocator == ivp.allocator and c.estimator is None
    )
    ivp_label = next(is_ivp, _HIDDEN)
    with one_blas_thread():
        if engine == "vector":
            backtests = run_vector(data, contenders | {ivp_label: ivp}, policy, report)
        else:
            from .engines.zipline_engine import run_zipline

            backtests = run_zipline(data, contenders, policy, report, jobs)
            if ivp_label == _HIDDEN:
                backtests |= run_vector(data, {_HIDDEN: ivp}, policy, _quiet)
    reference = backtests[ivp_label]
    backtests.pop(_HIDDEN, None)

    described = {k: describe_options(c.allocator) for k, c in contenders.items()}
    settings = run_settings(
        policy,
        data.name,
        data.periods_per_year,
        engine=engine,
        fills="paper",
        options={label: text for label, text in described.items() if text},
        baseline=baseline,
    )
    comparison = Comparison(backtests, settings, data, metrics.turnover(reference.weights).mean())
    for note in comparison.notes[len(data.notes) :]:
        log.warning(note)
    return comparison


def _quiet(done: int, total: int) -> None:
    """No progress display."""
