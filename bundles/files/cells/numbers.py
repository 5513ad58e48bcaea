"""Reading cells as numbers, without guessing between a decimal and a thousands mark."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from ...errors import DataError

MISSING = frozenset(
    ("", "-", "--", "\u2013", "\u2014", ".", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "#na", "nan")
) | {"null", "none", "<na>", "nat", "nd", "#nv", "\\n"}

_DRESS = re.compile(r"[$€£¥₹%]|\b(?:usd|eur|gbp|chf|jpy)\b")
_SPACING = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_LOOSE = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TYPED = re.compile(r"-?\d\.\d{17}e[-+]\d+")  # how a spreadsheet's typed numbers arrive
_STRICT = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{2,3}})*\{group}\d{{3}})(?:\{mark}\d*)?"
        rf"|\{mark}\d+)(?:e[-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def looks_like_number(text: str) -> bool:
    return bool(_LOOSE.fullmatch(_bare(text)))


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def parse_numbers(
    cells: np.ndarray, decimal: str | None, delimiter: str, place: Callable[[int], str]
) -> tuple[np.ndarray, np.ndarray]:
    """The value of each cell, NaN if it is empty, and whether it had a percent sign."""
    values = _plain_floats(cells, decimal, delimiter)
    percent = np.zeros(len(cells), dtype=bool)
    if values is None:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        texts = [f"{v:.17e}" if isinstance(v, float) else str(v) for v in distinct]

        def where(i: int) -> str:
            return f"{place(int(np.argmax(codes == i)))}: {texts[i].strip()!r}"

        values = _dressed_floats(texts, decimal, delimiter, where)[codes]
        percent = np.array(["%" in text for text in texts])[codes]
    if np.isinf(values).any():
        raise DataError(f"{place(int(np.isinf(values).argmax()))}: the number is infinite.")
    return values, percent


def _plain_floats(cells: np.ndarray, decimal: str | None, delimiter: str) -> np.ndarray | None:
    """The quick way, for cells that Python reads as they are."""
    if cells.dtype.kind in "fiu":
        return cells.astype(float)
    if decimal == "," or (decimal is None and delimiter == ";") or cells.dtype != object:
        return None
    try:
        return np.where(cells == "", np.nan, cells).astype(float)
    except (ValueError, TypeError):
        return None


def _dressed_floats(
    texts: list[str], decimal: str | None, delimiter: str, where: Callable[[int], str]
) -> np.ndarray:
    values = np.full(len(texts), np.nan)
    written = {}
    for i, text in enumerate(texts):
        if _TYPED.fullmatch(text):
            values[i] = float(text)
        elif not is_missing(text):
            written[i] = _bare(text)
            if not _LOOSE.fullmatch(written[i]):
                raise DataError(f"{where(i)} is not a number. Mend or empty the cell.")
    mark = decimal or _decimal_mark(written, delimiter, where)
    strict, group = _STRICT[mark], ",."[mark == ","]
    for i, text in written.items():
        if not strict.fullmatch(text):
            raise DataError(
                f"{where(i)} is not a number with {mark!r} as the decimal mark, as "
                f"{'--decimal says' if decimal else 'the other cells have it'}."
            )
        values[i] = float(text.replace(group, "").replace(mark, "."))
    return values


def _bare(text: str) -> str:
    text = _SPACING.sub("", _DRESS.sub("", text.lower())).replace("\u2212", "-").strip()
    text = text.lstrip("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return text[0] + text[1:].strip() if text[:1] in ("-", "+") else text


def _decimal_mark(written: dict[int, str], delimiter: str, where: Callable[[int], str]) -> str:
    votes = {".": 0, ",": 0}
    unsure = []
    for i, text in written.items():
        if _EITHER.fullmatch(text):
            unsure.append(i)
        elif (dot := bool(_STRICT["."].fullmatch(text))) != bool(_STRICT[","].fullmatch(text)):
            votes["." if dot else ","] += 1
            if max(votes.values()) >= 100:
                break
    if any(votes.values()) or not unsure:
        return max(votes, key=votes.__getitem__)
    marks = {written[i][-4] for i in unsure}
    if marks == {"."} and delimiter != ";":
        return "."
    if len(marks) == 1 and len(unsure) == len(written) and delimiter == ";":
        return marks.pop()
    raise DataError(
        f"{where(unsure[0])} could have a decimal mark or a thousands mark. Pass --decimal . or "
        "--decimal , to say which mark is the decimal one."
    )
