"""`zipline-bds weights`."""

from pathlib import Path
from typing import Any

import click

from ..strategies.options import POLICY_OPTIONS, Policy, Stage
from . import options as shared
from .reading_options import reading, take_reading


@click.command()
@click.argument("source")
@click.option("-a", "--allocator", metavar="NAME", default="bds-direct", show_default=True)
@shared.deciding(Stage.TRADE)
@click.option("--holdings", type=shared.FILE, help="Print trades from these: asset,shares.")
@click.option("--value", type=float, help="The portfolio's value, cash included.")
@click.option("--lot", type=float, help="Shares to trade at a time; 0 for fractions.  [default: 1]")
@click.option("--min-trade", type=float, metavar="AMOUNT", help="Skip trades worth less than this.")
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

    chosen, *others = shared.take_contenders(allocator, options)
    if others:
        raise click.UsageError("Weights are for one allocator at a time.")
    given = shared.take(options, POLICY_OPTIONS)
    sizes = shared.take(options, ("lot", "min_trade"))
    for name in [
        *sizes,
        *(n for n in given if given[n] and POLICY_OPTIONS[n].stage is Stage.TRADE),
    ]:
        shapes_purchases = name in (*sizes, "cost_bps")  # these apply to a start from cash too
        if holdings is None and not (shapes_purchases and value is not None):
            needed = "--holdings or --value" if shapes_purchases else "--holdings"
            raise click.UsageError(f"--{name.replace('_', '-')} needs {needed}.")
    policy = Policy(**given)
    data = read_data(source, **take_reading(options))
    if holdings is None and value is None:
        table = latest_weights(data, chosen, policy=policy).to_frame()
    else:
        table = trade_list(data, holdings or {}, value, chosen, policy=policy, **sizes)
    click.echo(csv_text(table), nl=False)
