"""The checks that every allocator must pass, ours and users' alike."""

import copy
import pickle
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from .allocator import Allocator, target_of
from .arrays import Floats
from .errors import require_choice
from .estimators.checked import RollingEstimate
from .registry import as_allocator
from .rules.limits import Group, Limits
from .rules.mandate import Mandate
from .situation import Situation

_PERIODS = 120
_CLOSE = 1e-6


def check_allocator(allocator: Allocator | str, *, skip: Collection[str] = ()) -> None:
    """Try an allocator on made-up markets, including the awkward ones that backtests meet.

    Parameters
    ----------
    allocator : Allocator or str
        It is copied for each check.
    skip : collection of str
        Checks that it is not meant to pass:

        ``"awkward"``
            It copes with one, two and three assets, twins, and very unequal volatilities.
        ``"short_window"``
            It copes with more assets than periods.
        ``"holdings"``
            It copes with limits, and with holdings in part in cash.
        ``"repeatable"``
            It gives the same weights for the same input, whatever it was asked before.
        ``"scale"``
            Returns in percent give the same weights as returns in decimals.
        ``"portable"``
            It can be sent to another process, as the zipline engine needs.

    Raises
    ------
    AssertionError
        Listing every check that failed, and why.

    Examples
    --------
    >>> check_allocator("bds-direct")
    """
    chosen = as_allocator(allocator)
    for name in skip:
        require_choice("check", name, _CHECKS)
    failures = []
    for name, check in _CHECKS.items():
        try:
            if name not in skip:
                check(chosen if name == "portable" else copy.deepcopy(chosen))
        except Exception as error:  # the allocator is anybody's code
            cause = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
            failures.append(f"\n- {name}: {cause}{error}")
    if failures:
        raise AssertionError(f"{chosen.name} failed these checks:{''.join(failures)}")


def _market(assets: int = 12, periods: int = _PERIODS, seed: int = 0) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    sectors = rng.normal(size=(periods, 3))[:, np.arange(assets) % 3]
    moves = 0.5 * rng.normal(size=(periods, 1)) + sectors + rng.normal(size=(periods, assets))
    dates = pd.bdate_range("2020-01-01", periods=periods)
    names = [f"A{i}" for i in range(assets)]
    return pd.DataFrame(moves * rng.uniform(0.005, 0.02, assets), dates, names)


def _weights(
    allocator: Allocator,
    returns: pd.DataFrame,
    holdings: Floats | None = None,
    limits: Limits | None = None,
) -> Floats:
    """As a backtest asks for them, which also refuses any that are no portfolio."""
    assets, dates = returns.columns, returns.index
    covariance = RollingEstimate("sample", dates)(returns.to_numpy(), assets, len(dates) - 1)
    arrays = limits.bounds(assets) if limits else None
    mandate = Mandate(benchmark=np.full(len(assets), 1 / len(assets)))
    return target_of(allocator, Situation.of(covariance, holdings, arrays, dates[-1], mandate))


def _require_same(first: Floats, second: Floats, fault: str) -> None:
    if not (gap := np.abs(first - second).max()) <= _CLOSE:
        raise AssertionError(f"{fault} changes a weight by {gap:.2g}.")


def _awkward(allocator: Allocator) -> None:
    returns = _market()
    markets = {
        "12 assets": returns,
        "one asset": returns.iloc[:, :1],
        "two assets": returns.iloc[:, :2],
        "three assets": returns.iloc[:, :3],
        "twin assets": returns.assign(twin=returns["A0"]),
        "volatilities 1,000 times apart": returns * np.logspace(-3, 0, returns.shape[1]),
    }
    for description, market in markets.items():
        try:
            _weights(allocator, market)
        except Exception as error:
            raise AssertionError(f"With {description}: {error!r}") from error


def _short_window(allocator: Allocator) -> None:
    _weights(allocator, _market(assets=30, periods=25))


def _holdings(allocator: Allocator) -> None:
    returns = _market()
    limits = Limits(0.01, 0.15, groups={"first": Group(["A0", "A1", "A2"], 0.1, 0.2)})
    for holdings in (None, np.full(12, 1 / 12), np.eye(12)[3], np.linspace(0, 0.1, 12)):
        _weights(allocator, returns, holdings)
        _weights(allocator, returns, holdings, limits)


def _repeatable(allocator: Allocator) -> None:
    first = _weights(allocator, _market())
    _weights(allocator, _market(seed=1))
    _require_same(first, _weights(allocator, _market()), "Asking again")


def _scale(allocator: Allocator) -> None:
    for holdings in (None, np.full(12, 1 / 12)):
        decimal, percent = (_weights(allocator, unit * _market(), holdings) for unit in (1, 100))
        _require_same(decimal, percent, "Giving returns in percent")


def _portable(allocator: Allocator) -> None:
    import cloudpickle  # what joblib sends it with

    sent = pickle.loads(cloudpickle.dumps(allocator))
    _require_same(
        _weights(copy.deepcopy(allocator), _market()), _weights(sent, _market()), "Pickling"
    )


_CHECKS: dict[str, Callable[[Allocator], None]] = {
    "awkward": _awkward,
    "short_window": _short_window,
    "holdings": _holdings,
    "repeatable": _repeatable,
    "scale": _scale,
    "portable": _portable,
}
