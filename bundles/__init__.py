"""Market data from files, simulators and zipline's bundles.

Importing this package does not import zipline. Its bundles and calendars are registered as soon as
zipline is imported, whether before or after.
"""

from wrapt import register_post_import_hook as _after_import

from .datasets.french import FrenchIndustries
from .datasets.simulators import BlockSimulation, FactorSimulation
from .errors import DataError
from .files.options import ReadOptions
from .market_data import MarketData
from .sources import ingest, read_data, register_bundle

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


def _install_plugin(zipline: object) -> None:
    from .zipline_hooks.plugin import install

    install()


_after_import(_install_plugin, "zipline")
