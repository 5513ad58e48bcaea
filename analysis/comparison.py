"""Running a comparison."""

from ..allocators import InverseVariance, Limits
from ..allocators.estimators import Estimator
from ..allocators.registry import describe_options
from ..bundles import read_data
from ..bundles.errors import log
from ..bundles.sources import Source
from ..strategies.errors import StrategyError, require_count
from ..strategies.policy import (
    DEFAULT_ALLOCATORS,
    Contender,
    Contenders,
    Policy,
    check_schedule,
    parse_contenders,
)
from ..strategies.provenance import package_versions
from ..strategies.rebalancer import check_cost
from .engines.threads import one_blas_thread
from .engines.vector_engine import Progress, run_vector
from .engines.zipline_engine import run_zipline
from .results.comparison_results import Comparison, require_label
from .statistics import metrics
from .trading.target_weights import window_or_default

ENGINES = ("zipline", "vector")
_HIDDEN = "\0ivp"


def compare(
    source: Source = "sim-block",
    allocators: Contenders = DEFAULT_ALLOCATORS,
    *,
    window: int | None = None,
    estimator: Estimator = "sample",
    rebalance: str = "every",
    engine: str = "zipline",
    cost_bps: float = 0.0,
    limits: Limits | None = None,
    max_turnover: float | None = None,
    band: float = 0.0,
    max_gap: int = 0,
    baseline: str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Backtest allocators on the same data, with the paper's timing.

    `source` is anything that `read_data` takes. `allocators` holds names, objects or
    (allocator, estimator) pairs; a dict gives them labels. Differences are measured from the
    `baseline`: by default LOM, or else the first. `jobs` is the number of zipline processes, and
    `progress` is called with (done, total). The rest is as for `Rebalancer`.
    """
    contenders = parse_contenders(allocators)
    check_schedule(rebalance)
    check_cost(cost_bps)
    if engine not in ENGINES:
        raise StrategyError(f"Unknown engine {engine!r}. Choose from: {', '.join(ENGINES)}.")
    if baseline is not None:
        require_label(baseline, contenders)
    if jobs is not None:
        require_count("jobs", jobs, 1)
    data = read_data(source)
    window = window_or_default(window, data)
    policy = Policy(window, estimator, limits, max_turnover, band, max_gap)
    policy.check(data.assets, len(data.prices) - 1, to_earn=2)

    arguments, report = (policy, rebalance, cost_bps), progress or _quiet
    # Delta-turnover needs IVP, whether or not it was asked for.
    ivp = Contender(InverseVariance())
    ivp_label = next(
        (k for k, contender in contenders.items() if vars(contender) == vars(ivp)), _HIDDEN
    )
    with one_blas_thread():
        if engine == "vector":
            backtests = run_vector(data, contenders | {ivp_label: ivp}, *arguments, report)
        else:
            backtests = run_zipline(data, contenders, *arguments, report, jobs)
            if ivp_label == _HIDDEN:
                backtests |= run_vector(data, {_HIDDEN: ivp}, *arguments, _quiet)
    reference = backtests[ivp_label]
    backtests.pop(_HIDDEN, None)

    settings = {
        "data": data.name,
        "periods_per_year": data.periods_per_year,
        "engine": engine,
        "rebalance": rebalance,
        "fills": "paper",
        "cost_bps": float(cost_bps),
        **policy.settings(),
        "options": {
            k: text for k, e in contenders.items() if (text := describe_options(e.allocator))
        },
        "baseline": baseline,
        "versions": package_versions(),
    }
    comparison = Comparison(backtests, settings, data, metrics.turnover(reference.weights).mean())
    for note in comparison.notes[len(data.notes) :]:
        log.warning(note)
    return comparison


def _quiet(done: int, total: int) -> None:
    """No progress display."""
