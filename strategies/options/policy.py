"""The options of a rebalancing policy, declared once.

Flags, `-x` keys, keyword arguments, saved settings and the report's header all come from the
fields below.
"""

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import StrategyError, as_strategy_error
from .spec import Option, Range, Stage, at_least, in_percent, option

if TYPE_CHECKING:
    from ...allocators import Limits
    from ...allocators.estimators import Estimator

SCHEDULES = ("every", "weekly", "monthly", "quarterly")


@dataclass(frozen=True)
class Policy:
    """How to estimate, when to rebalance, and the rules that the weights and trades must follow.

    `compare`, `Rebalancer`, `latest_weights` and `trade_list` take each of these as a keyword
    argument, or all of them together as ``policy=``. A keyword overrides the policy's value.

    Parameters
    ----------
    window : int, optional
        How many returns to estimate from. By default, twice the number of assets.
    estimator : str, CovarianceEstimator, callable or scikit-learn estimator
        As for `estimate_covariance`.
    max_gap : int
        How many bars an asset stays in without a price.
    min_weight, max_weight : float, optional
        Limits for every asset. They replace the general ones of `limits`.
    limits : Limits or path, optional
        Limits by asset and by group.
    max_turnover : float, optional
        The most to buy plus sell at one rebalance, as a fraction of the portfolio.
    band : float
        An asset this close to its target weight is not traded.
    rebalance : str or zipline date rule
        "every" bar, or the last bar of each period: "weekly", "monthly" or "quarterly". Only
        `Rebalancer` takes a date rule.
    cost_bps : float
        The cost of a paper fill, in basis points of the value traded.

    Examples
    --------
    >>> policy = Policy(126, rebalance="monthly", max_weight=0.1)
    >>> policy.settings()["limits"]
    'each asset 0% to 10%'
    """

    window: int | None = option(
        None,
        "Returns to estimate from.  [default: 2 x assets]",
        kind=int,
        stage=Stage.ESTIMATE,
        allowed=at_least(2),
    )
    _: KW_ONLY
    estimator: "Estimator" = option(
        "sample",
        "Such as ledoit-wolf, or 'ewma(halflife=60)'.",
        kind=str,
        stage=Stage.ESTIMATE,
        metavar="NAME",
    )
    max_gap: int = option(
        0,
        "Bars that an asset stays in without a price.",
        kind=int,
        stage=Stage.ESTIMATE,
        allowed=at_least(0),
        label="Gaps allowed",
    )
    min_weight: float | None = option(None, "The least in any asset, as a fraction.")
    max_weight: float | None = option(None, "The most in any asset, as a fraction.")
    limits: "Limits | str | os.PathLike[str] | None" = option(
        None,
        "Limits by asset and group: name,min,max,members.",
        kind=Path,
        label="Limits",
    )
    max_turnover: float | None = option(
        None,
        "The most to buy plus sell at a rebalance.",
        stage=Stage.TRADE,
        allowed=Range(0, 2, "buys plus sales, above 0 and at most 2 (0.2 for 20%)", with_low=False),
        label="Turnover cap",
        show=in_percent,
    )
    band: float = option(
        0.0,
        "Do not trade an asset this close to its target.",
        stage=Stage.TRADE,
        allowed=Range(0, 1, "a fraction below 1 (0.01 for 1%)", with_high=False),
        label="No-trade band",
        show=in_percent,
    )
    rebalance: Any = option(
        "every",
        "Trade at every bar, or at the last of each period.",
        kind=str,
        stage=Stage.BACKTEST,
        allowed=SCHEDULES,
    )
    cost_bps: float = option(
        0.0,
        "Cost in basis points of the value traded.",
        stage=Stage.TRADE,
        allowed=Range(0, 1000, "from 0 to 1000 basis points"),
    )

    def __post_init__(self) -> None:
        from ...allocators.estimators import as_estimator

        for name, each in POLICY_OPTIONS.items():
            if not (name == "rebalance" and self.has_date_rule):
                each.check(name, getattr(self, name))
        with as_strategy_error():
            as_estimator(self.estimator)
            self.weight_limits  # noqa: B018 - a bad file should fail now, not in the backtest

    @property
    def has_date_rule(self) -> bool:
        """Whether `rebalance` is one of zipline's date rules."""
        return hasattr(self.rebalance, "should_trigger")

    @cached_property
    def weight_limits(self) -> "Limits | None":
        """`limits`, `min_weight` and `max_weight` together."""
        from .limit_options import combined_limits

        return combined_limits(self.limits, self.min_weight, self.max_weight)

    def options(self) -> dict[str, Any]:
        """Every option by name, as it was given."""
        return {name: getattr(self, name) for name in POLICY_OPTIONS}

    def settings(self) -> dict[str, Any]:
        """Every option as a number or as text, for reports and saved results."""
        from ...allocators.estimators import estimator_name

        plain = {
            name: _plain(value, POLICY_OPTIONS[name]) for name, value in self.options().items()
        }
        return plain | {
            "estimator": estimator_name(self.estimator),
            "limits": self.weight_limits and self.weight_limits.describe(),
        }


POLICY_OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Policy)}


def policy_for(stage: Stage, policy: Policy | None, given: Mapping[str, Any]) -> Policy:
    """A function's `policy=` and keyword arguments as one policy, for the steps up to `stage`."""
    offered = [name for name, each in POLICY_OPTIONS.items() if each.stage <= stage]
    for name in given:
        if name not in offered:
            raise TypeError(f"Unknown option {name!r}. Choose from: {', '.join(offered)}.")
    if policy is not None and not isinstance(policy, Policy):
        raise StrategyError(f"policy must be a Policy, not {type(policy).__name__}.")
    inherited = {} if policy is None else {name: getattr(policy, name) for name in offered}
    return Policy(**inherited | dict(given))


def _plain(value: Any, declared: Option) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Real):
        return int(float(value)) if declared.kind is int else float(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else type(value).__name__
