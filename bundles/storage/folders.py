"""Places in zipline's folder, found without importing zipline."""

import os
from collections.abc import Mapping
from pathlib import Path


def zipline_root(environ: Mapping[str, str] = os.environ) -> Path:
    return Path(environ["ZIPLINE_ROOT"]) if "ZIPLINE_ROOT" in environ else Path.home() / ".zipline"


def download_folder(environ: Mapping[str, str]) -> Path:
    return zipline_root(environ) / "cache" / "zipline-bds"


def extension_file() -> Path:
    return zipline_root() / "extension.py"
