"""Reading each different cell once, however often a column repeats it."""

from typing import Any

import numpy as np
import pandas as pd


def distinct_cells(cells: np.ndarray | pd.Series) -> tuple[np.ndarray, Any]:
    """A code for each cell, and the cell that each code stands for, missing ones included."""
    codes, distinct = pd.factorize(cells)
    # Told to keep missing cells, pandas first searches for them, which takes as long again.
    return pd.factorize(cells, use_na_sentinel=False) if (codes < 0).any() else (codes, distinct)
