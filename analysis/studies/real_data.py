"""The experiment on FF49 XSMOM, with the paper's betas and with trailing ones."""

from collections.abc import Iterator

import pandas as pd

from .. import charts
from ..comparison import compare
from ..reports.rendering import Picture, Section, Table
from ..tables.formatting import COLUMNS
from . import printed
from .workspace import Workspace, means, printed_table

_TRAILING_MONTHS = 60
_ESTIMATORS = ("ledoit-wolf", "sample")
_ROLLING = ("bds-direct", "lom", "hrp-ward", "ivp")


def study(space: Workspace) -> Iterator[Section]:
    yield _section(
        space,
        None,
        "FF49 XSMOM",
        "Betas come from the whole sample, as in the paper. LOM here is solved exactly; the "
        "printed LOM rows have more volatility than the exact optimum gives, as a solver that "
        "stops early on covariances of order 1e-6 would.",
    )
    yield _section(
        space,
        _TRAILING_MONTHS,
        "FF49 XSMOM with trailing betas",
        f"Each month's betas come from the {_TRAILING_MONTHS} months before it, so nothing looks "
        "ahead and the sample starts later. The printed figures are for whole-sample betas.",
    )


def _section(space: Workspace, beta_window: int | None, title: str, text: str) -> Section:
    data, betas = space.french("xsmom", beta_window), "trailing" if beta_window else "whole-sample"
    estimators, windows = space.few(_ESTIMATORS), space.few(["2n", "3n"])
    rows = space.run(
        {f"{betas} betas": data}, f"data {betas}", estimators=estimators, windows=windows
    )
    tables: list[Table | Picture] = []
    pictures, shares = [], {}
    for (estimator, window), cell in rows.groupby(["estimator", "window"]):
        name = f"{estimator}, w={window}, {betas} betas"
        theirs = printed_table(printed.XSMOM.get((estimator, window), {}), printed.REAL_COLUMNS)
        ours = means(cell).loc[list(printed.XSMOM["sample", 98]), theirs.columns]
        tables.append(space.beside_printed(name, ours, theirs))
        pictures.append(space.pareto(cell, name, "volatility"))
    for estimator in estimators:
        result = compare(data, _ROLLING, estimator=estimator, engine="vector")
        shares[estimator] = result.share_below("lom")["bds-direct"]
        aid = f"{estimator}, with a window of 2n."
        pictures.append(
            space.figure(charts.rolling_volatility(result), aid, f"rolling {estimator} {betas}")
        )
    tables.append(
        space.beside_printed(
            f"Months with bds-direct below LOM, {betas} betas",
            pd.Series(shares).rename_axis("estimator").to_frame("share"),
            pd.Series(printed.SHARE_BELOW_LOM).to_frame("share"),
            COLUMNS,
        )
    )
    return Section(title, [*pictures, *tables], text)
