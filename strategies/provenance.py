"""What produced a result."""

from functools import cache
from importlib.metadata import version

__all__ = ["package_versions"]

_PACKAGES = (
    "zipline-bds",
    "zipline-reloaded",
    "empyrical-reloaded",
    "numba",
    "numpy",
    "scipy",
    "pandas",
)


@cache
def package_versions() -> dict[str, str]:
    return {package: version(package) for package in _PACKAGES}
