"""Market data for zipline. Importing this package registers its bundles and calendars."""

from .annualisation import correct_default_metrics as _correct_default_metrics
from .errors import DataError
from .files import ReadOptions
from .french import FrenchIndustries
from .market_data import MarketData
from .registration import BUILT_IN as _BUILT_IN
from .registration import register_bundle
from .run_check import check_zipline_run as _check_zipline_run
from .simulators import BlockSimulation, FactorSimulation
from .sources import ingest, read_data
from .user_bundles import register_user_bundles as _register_user_bundles

__all__ = [
    "BlockSimulation",
    "DataError",
    "FactorSimulation",
    "FrenchIndustries",
    "MarketData",
    "ReadOptions",
    "ingest",
    "read_data",
    "register_bundle",
]

for _name, _source in _BUILT_IN.items():
    register_bundle(_name, _source)
_register_user_bundles()
_correct_default_metrics()
_check_zipline_run()
