"""pyfolio's tear sheet, from a comparison or from the output of a zipline run."""

import os

import pandas as pd

from .reports.rendering import deliver
from .results.comparison_results import Comparison
from .results.pyfolio_data import pyfolio_inputs


def pyfolio_tear_sheet(
    results: Comparison | pd.DataFrame,
    allocator: str | None = None,
    path: str | os.PathLike[str] | None = None,
) -> str:
    """A self-contained HTML page, also written to `path` if one is given.

    `allocator` is a label of the comparison; by default, its first.
    """
    from .reports.pyfolio_page import pyfolio_page

    comparison = results if isinstance(results, Comparison) else Comparison.from_zipline(results)
    label = comparison.labels(None if allocator is None else [allocator])[0]
    return deliver(pyfolio_page(comparison, label, pyfolio_inputs(results, label)), path)
