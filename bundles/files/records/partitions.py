"""A file that gives each asset its block."""

from pathlib import Path

from ...errors import DataError
from .columns import ASSET_HEADINGS, read_records


def read_partition(path: Path) -> dict[str, str]:
    blocks = ("block", "sector", "group", "industry", "cluster")
    records = read_records(path, {"asset": ASSET_HEADINGS, "block": blocks}, "asset,block")
    partition: dict[str, str] = {}
    names = records.texts("block").map(str.casefold)
    for row, asset in records.texts("asset").items():
        if partition.setdefault(asset, names[row]) != names[row]:
            raise DataError(f"{records.place(row, 'block')}: {asset} is in two blocks.")
    return partition
