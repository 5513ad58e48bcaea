"""The built-in data: simulators, and French's industries."""

from .catalogue import BUILT_IN
from .simulators import Simulation
from .xsmom import market_residuals

__all__ = ["BUILT_IN", "Simulation", "market_residuals"]
