"""Matching the ways in which brokers and vendors spell one asset."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from unicodedata import normalize

# Marks that only say whose export this is, or that the listing is American. Another exchange's
# suffix stays, as BP and BP.L have different prices.
_MARKS = re.compile(
    r"^(?:nyse|nasdaq|amex|nysearca|bats): ?|^@|^u:|\((?:ri|p)\)$| historical data$|_us_d$"
    r"|(?: u[snwq])? equity$|[ .]us$|\.oq?$|\.n$|[ *!†]+$"
)
_SEPARATORS = re.compile(r"[\s./_-]+")


def _separated(name: str) -> str:
    return _SEPARATORS.sub(".", normalize("NFKC", name).casefold().strip())


def _unmarked(name: str) -> str:
    return _separated(_MARKS.sub("", name.casefold().strip()))


def _run_together(name: str) -> str:
    """Fund providers write BRKB, and spreadsheets drop the zeros of 000001."""
    return re.sub(r"\.(?=[a-c]$)|^0+(?=\d)", "", _unmarked(name))


def _code(name: str) -> str:
    """600519 and 600519.SH, where only one of the two has an exchange."""
    return re.sub(r"^0*(\d+)\.[a-z]{1,4}$", r"\1", _run_together(name))


def _differ_in_exchange(*names: str) -> bool:
    listings = [re.fullmatch(r"\d+\.([a-z]+)", _unmarked(str(name))) for name in names]
    return len({listing[1] for listing in listings if listing}) > 1


# From the strictest to the loosest.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    str.casefold,
    _separated,
    _unmarked,
    _run_together,
    _code,
)


def match_names(names: Iterable[str], assets: Iterable[str]) -> dict[str, str]:
    """Find each name among the data's assets, however it is spelled.

    Parameters
    ----------
    names : iterable of str
        As a broker, a fund provider or a user wrote them.
    assets : iterable of str
        The data's names.

    Returns
    -------
    dict
        The data's spelling of each name that matches exactly one asset. Others are left out.

    Examples
    --------
    >>> from zipline_bds.bundles.files import match_names
    >>> match_names(["BRK/B", "aapl", "MSFT"], ["AAPL", "BRK-B"])
    {'BRK/B': 'BRK-B', 'aapl': 'AAPL'}
    """
    given, known = list(dict.fromkeys(names)), list(assets)
    matches: dict[str, str] = {}
    open_ = given
    for spell in _SPELLINGS:
        # BFB is another company than BF.B, if the list has both.
        taken = set(matches.values()) if spell in (_run_together, _code) else set()
        spellings = defaultdict(list)
        for asset in known if open_ else ():
            spellings[spell(asset)].append(asset)
        candidates = {name: spellings.get(spell(str(name)), []) for name in open_}
        for name, found in candidates.items():
            if (
                len(found) == 1
                and found[0] not in taken
                and not _differ_in_exchange(name, found[0])
            ):
                matches[name] = found[0]
        open_ = [name for name in open_ if not candidates[name]]
    return {name: matches[name] for name in given if name in matches}
