"""The studies by name, and the page that collects them."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

from ...allocators.errors import require_choice
from ...bundles.errors import log, silenced
from ...strategies.policy import as_strategy_error
from ...strategies.provenance import package_versions
from ..reports.rendering import Section, deliver, render_page
from . import block, examples, extensions, factor, real_data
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
}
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
    progress: ProgressBars = lambda description: nullcontext(),
) -> Path:
    """Run the named studies, or "all", and give the path of their page.

    Each writes its data, tables and figures to a folder of `out`, and keeps finished cells in
    `out`/cells. `stocks` is a price file of the paper's seven stocks and the `market`.
    """
    names = [names] if isinstance(names, str) else list(names)
    with as_strategy_error():
        for name in names:
            require_choice("study", name, ("all", *STUDIES))
    chosen = STUDIES if "all" in names else tuple(dict.fromkeys(names))
    prices = None if stocks is None else Path(stocks)
    sections, notes = [], []
    if quick:
        notes.append("A quick run has fewer settings, seeds and steps: it cannot match the paper.")
    for name in chosen:
        space = Workspace(name, Path(out), quick, progress, jobs, scheduler, prices, market, notes)
        try:
            with silenced():  # hundreds of backtests would each repeat their notes
                sections += list(_BY_NAME[name](space))
        except MissingData as error:
            notes.append(f"The study {name} was skipped. {error}")
    for note in notes:
        log.warning(note)
    facts = {"Studies": ", ".join(chosen), "Seeds": len(space.seeds), "Steps": space.steps}
    title = "Fragility of Minimum-Variance Portfolios, rerun"
    page = render_page(title, facts, [Section("", []), *sections], notes, package_versions())
    deliver(page, Path(out, "study.html"))
    return Path(out, "study.html")
