"""All that the bundles need from zipline, and all that they tell it."""

# First, as this installs the plugin, which must not meet a module of this package half loaded.
import zipline  # noqa: F401

from .bundle_reader import BundleReader
from .ingestions import Ingestion, latest_ingestion, open_ingestion
from .plugin import has_set_costs
from .writer import write_ingestion

__all__ = [
    "BundleReader",
    "Ingestion",
    "has_set_costs",
    "latest_ingestion",
    "open_ingestion",
    "write_ingestion",
]
