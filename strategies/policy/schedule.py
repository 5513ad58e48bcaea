"""When to rebalance."""

import numpy as np
import pandas as pd

_PERIOD_CODES = {"every": "D", "weekly": "W", "monthly": "M", "quarterly": "Q"}


def is_due(sessions: pd.DatetimeIndex, schedule: str) -> np.ndarray:
    """Marks every session, or the last one of each week, month or quarter."""
    periods = sessions.to_period(_PERIOD_CODES[schedule]).asi8
    return np.append(periods[1:] != periods[:-1], True)
