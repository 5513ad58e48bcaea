"""The studies by name, and the page that collects them."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

from ...allocators.errors import require_choice
from ...bundles.errors import log, silenced
from ...strategies.errors import StrategyError, as_strategy_error
from ...strategies.record import package_versions
from ..reports.rendering import Section, deliver, render_page
from . import block, examples, extensions, factor, markets, real_data
from .workspace import MissingData, ProgressBars, Workspace

_BY_NAME: dict[str, Callable[[Workspace], Iterator[Section]]] = {
    "examples": examples.study,
    "block": block.study,
    "rho": block.rho_study,
    "estimators": block.estimator_study,
    "factor": factor.study,
    "eta": factor.eta_study,
    "xsmom": real_data.study,
    "adaptive": extensions.adaptive_study,
    "flips": extensions.flip_study,
    "markets": markets.study,
}
#: The names that `run_studies` takes.
STUDIES = tuple(_BY_NAME)


def run_studies(
    names: str | Sequence[str],
    out: str | os.PathLike[str],
    *,
    quick: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    stocks: str | os.PathLike[str] | None = None,
    market: str = "SPY",
    data: str | os.PathLike[str] | None = None,
    progress: ProgressBars = lambda description: nullcontext(),
) -> Path:
    """Run studies, and collect them on one page.

    Parameters
    ----------
    names : str or list of str
        From `STUDIES`, or "all".
    out : path
        Each study writes its data, tables and figures to a folder here.
    quick : bool
        Few settings, seeds and steps: a check that it runs.
    jobs, scheduler
        As for `Grid.run`.
    stocks : path, optional
        Prices of the paper's seven stocks and a market.
    market : str
        The market's column in `stocks`.
    data : path, optional
        For the study "markets": a folder with a file for each market.
    progress : callable, optional
        Given a description, it makes a context manager that yields a progress callback.

    Returns
    -------
    Path
        The page.
    """
    names = [names] if isinstance(names, str) else list(names)
    with as_strategy_error():
        for name in names:
            require_choice("study", name, ("all", *STUDIES))
    if "markets" in names and data is None:
        raise StrategyError("The study markets needs --data, a folder with a file for each market.")
    chosen = STUDIES if "all" in names else tuple(dict.fromkeys(names))
    prices = None if stocks is None else Path(stocks)
    sections, notes = [], []
    if quick:
        notes.append("A quick run has fewer settings, seeds and steps: it cannot match the paper.")
    for name in chosen:
        space = Workspace(
            name,
            Path(out),
            quick,
            progress,
            jobs,
            scheduler,
            prices,
            market,
            notes,
            None if data is None else Path(data),
        )
        try:
            with silenced():  # hundreds of backtests would each repeat their notes
                sections += list(_BY_NAME[name](space))
        except MissingData as error:
            notes.append(f"The study {name} was skipped. {error}")
    for note in notes:
        log.warning(note)
    facts: dict[str, object] = {
        "Studies": ", ".join(chosen),
        "Seeds": len(space.seeds),
        "Steps": space.steps,
    }
    title = "Fragility of Minimum-Variance Portfolios, rerun"
    if chosen == ("markets",):
        facts, title = {"Data": str(data)}, "Allocators on real markets"
    page = render_page(title, facts, [Section("", []), *sections], notes, package_versions())
    deliver(page, Path(out, "study.html"))
    return Path(out, "study.html")
