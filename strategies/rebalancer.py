"""Plugging an allocator into a zipline algorithm."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from .errors import StrategyError
from .options.policy import Policy, policy_for
from .options.spec import Stage
from .policy.contenders import ContenderSpec, one_contender

_FILLS = ("zipline", "paper")


@dataclass(frozen=True)
class _WithAllocator:
    """A base of its own, which puts `allocator` before the policy's `window`."""

    allocator: ContenderSpec


@dataclass(frozen=True, init=False)
class Rebalancer(Policy, _WithAllocator):
    """Trades an algorithm's portfolio to an allocator's weights. Call `attach` in `initialize`.

    zipline's results gain the columns ``target_weights``, ``rebalanced``, ``session`` and
    ``zipline_bds``.

    Parameters
    ----------
    allocator : Allocator or str
        A name may carry parameters and an estimator, as ``"lom:ewma(halflife=60)"`` does.
    window : int, optional
        How many returns to estimate from. By default, twice the number of assets.
    universe : list, callable or Pipeline filter, optional
        Symbols or assets, or a function of ``(context, data)`` that gives them. By default,
        every equity in the bundle.
    fills : {"zipline", "paper"}
        "zipline" leaves the algorithm's slippage and commission as they are. "paper" trades at
        the deciding close, free but for ``cost_bps`` of the value traded.
    policy : Policy, optional
    **options
        Any option of `Policy`.

    Examples
    --------
    >>> def initialize(context):
    ...     Rebalancer("bds-adaptive", 126, rebalance="monthly", max_weight=0.1).attach(context)
    """

    _: KW_ONLY
    universe: Any = None
    fills: str = "zipline"

    def __init__(
        self,
        allocator: ContenderSpec,
        window: int | None = None,
        *,
        universe: Any = None,
        fills: str = "zipline",
        policy: Policy | None = None,
        **options: Any,
    ) -> None:
        given = options if window is None else options | {"window": window}
        values = policy_for(Stage.BACKTEST, policy, given).options()
        values |= {"allocator": allocator, "universe": universe, "fills": fills}
        vars(self).update(values)  # the class is frozen
        self.__post_init__()

    def __post_init__(self) -> None:
        super().__post_init__()
        one_contender(self.allocator)
        if self.fills not in _FILLS:
            raise StrategyError(f"Unknown fills {self.fills!r}. Choose from: {', '.join(_FILLS)}.")
        if self.cost_bps and self.fills != "paper":
            raise StrategyError('cost_bps goes with fills="paper". Else use set_commission.')

    def attach(self, context: Any) -> None:
        """Rebalance this algorithm on schedule, from the first bar that has a full window.

        Parameters
        ----------
        context : TradingAlgorithm
            What zipline passes to ``initialize``.
        """
        from .execution.run import start_run  # the one step that needs zipline

        start_run(context, one_contender(self.allocator), self, self.universe, self.fills)
