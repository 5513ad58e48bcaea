"""What this package adds to zipline, as soon as both are imported."""

from ..datasets.catalogue import BUILT_IN
from .annualisation import correct_default_metrics
from .registration import register_dataset
from .run_check import check_zipline_run
from .user_bundles import register_user_bundles


def install() -> None:
    for name, source in BUILT_IN.items():
        register_dataset(name, source)
    register_user_bundles()
    correct_default_metrics()
    check_zipline_run()
