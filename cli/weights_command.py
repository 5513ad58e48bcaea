"""`zipline-bds weights`."""

from pathlib import Path
from typing import Any

import click

from . import options as shared
from .reading_options import reading, take_reading


@click.command()
@click.argument("source")
@click.option("-a", "--allocator", metavar="NAME", default="bds-direct", show_default=True)
@shared.estimation
@click.option("--holdings", type=shared.FILE, help="Print trades from these: asset,shares.")
@click.option("--value", type=float, help="The portfolio's value, cash included.")
@shared.allocation
@reading
def weights(
    source: str, allocator: str, holdings: Path | None, value: float | None, **options: Any
) -> None:
    """Print the latest target weights, or a trade list, as CSV.

    SOURCE is a bundle, a file or a folder. With --value alone, the trades start from cash.
    """
    from ..analysis import latest_weights, trade_list
    from ..analysis.tables import csv_text
    from ..bundles import read_data

    chosen, *others = shared.take_allocators(allocator, options)
    if others:
        raise click.UsageError("Weights are for one allocator at a time.")
    if isinstance(chosen, tuple):
        chosen, options["estimator"] = chosen
    if holdings is None and any([options.pop("max_turnover"), options.pop("band")]):
        raise click.UsageError("--max-turnover and --band need --holdings.")
    limits = shared.take_limits(options)
    data = read_data(source, **take_reading(options))
    if holdings is None and value is None:
        table = latest_weights(data, chosen, limits=limits, **options).to_frame()
    else:
        table = trade_list(data, holdings or {}, value, chosen, limits=limits, **options)
    click.echo(csv_text(table), nl=False)
