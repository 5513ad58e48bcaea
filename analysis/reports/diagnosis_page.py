"""The diagnosis as a page."""

from .. import charts
from ..results.diagnosis_results import DiagnosisResults
from ..tables.formatting import DIAGNOSIS_COLUMNS, text_table
from .rendering import Section, Table, picture, render_page

_MATRIX_AIDS = {
    "given": "In the data's own order. Red moves together, blue apart.",
    "reordered": "The same matrix with each block's assets side by side.",
    "fitted": "The block model: one correlation inside each block, and one across all of them.",
    "error": "What that model misses. Strong colours mean that bds-direct is a poor choice.",
}


def diagnosis_page(diagnosis: DiagnosisResults) -> str:
    settings = diagnosis.settings
    facts = {
        "Allocator": settings["allocator"],
        "Window": f"{settings['start']} to {settings['date']} ({settings['window']} periods)",
        "Assets held": f"{diagnosis.table['held'].sum()} of {len(diagnosis.table)}",
        "Estimator": settings["estimator"],
        "Market removed": settings["market"],
        "Bootstrap": f"{settings['draws']} samples, seed {settings['seed']}",
    }
    fragility = Section(
        "",
        [
            picture(
                charts.thresholds(diagnosis),
                "An asset is held if its dot is right of its bar. A short line means fragile.",
            ),
            picture(
                charts.flip_probabilities(diagnosis),
                "Near 50%, the data cannot tell whether the asset belongs in the portfolio.",
            ),
        ],
        "On the fitted block model, the minimum-variance portfolio (BDS-Direct) holds an asset "
        "when its inverse volatility exceeds its block's threshold. Assets near theirs churn."
        if settings["on_block_model"]
        else f"{settings['allocator']} holds an asset when its inverse volatility exceeds a "
        "threshold, which rises with its correlation to the other holdings. Assets near theirs "
        "churn.",
    )
    tree = picture(
        charts.dendrogram(diagnosis),
        "Branches that join left of the cut form a block. A wide gap is a clear one.",
    )
    matrices = [
        picture(charts.correlation(diagnosis, view), aid) for view, aid in _MATRIX_AIDS.items()
    ]
    assets = Table(
        text_table(diagnosis.table, DIAGNOSIS_COLUMNS),
        aid="Margin is inverse volatility less threshold, as a share of inverse volatility. Flip "
        "is the share of bootstrap samples that put the asset on the other side. "
        "To flip is the change in its volatility, all else the same, that takes it in or out.",
        wide=True,
    )
    sections = [
        fragility,
        Section("Assets, the most fragile first", [assets]),
        Section(
            "Blocks",
            matrices if settings["residual"] else [*matrices, tree],
            diagnosis.describe_blocks() + ".",
        ),
    ]
    title = f"Fragility of {settings['data']} on {settings['date']}"
    return render_page(title, facts, sections, diagnosis.notes, settings["versions"])
