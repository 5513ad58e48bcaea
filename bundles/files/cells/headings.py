"""What column headings mean."""

import re

# In order of preference: total returns and adjusted prices come before raw ones.
ADJUSTED = (
    *("adjclose", "adjustedclose", "closeadj", "closeadjusted", "adjusted", "adjprice"),
    *("adjustedprice", "adjclosingprice", "adjustedclosingprice", "totalreturnindex"),
)
RETURNS = ("totalreturn", "return", "returns", "ret", "dailyreturn", "monthlyreturn", "dlyret")
LOG_RETURNS = ("logreturn", "logreturns", "logret")
CLOSES = ("close", "closeprice", "closingprice", "closelast", "pxlast", "last", "price", "nav")
_VALUES = (*ADJUSTED, *RETURNS, *LOG_RETURNS, *CLOSES, "value")
EVENTS = ("dividend", "dividends", "divcash", "split", "splits", "stocksplits", "splitfactor")
_OTHERS = (
    *EVENTS,
    *("open", "high", "low", "volume", "vol", "openint", "vwap", "change", "capitalgains"),
    *("adjopen", "adjhigh", "adjlow", "adjvolume", "dividendamount", "splitcoefficient"),
)
_SYMBOLS = (
    *("symbol", "ticker", "asset", "sid", "permno", "isin", "security", "instrument", "stock"),
    *("code", "id", "name", "variable"),
)
_DATES = ("date", "dates", "datetime", "timestamp", "time", "day", "month", "period", "datum")


def key(heading: str) -> str:
    """A heading without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold())


def is_field(heading: str) -> bool:
    return key(heading) in _VALUES or key(heading) in _OTHERS


def are_fields(headings: list[str]) -> bool:
    """Whether these describe one asset. LOW and NAV are also tickers, and Value is a factor."""
    keys = [key(heading) for heading in headings]
    if any(name in ADJUSTED or (name in CLOSES and name.startswith("clos")) for name in keys):
        return True
    has_value = any(name in _VALUES and name != "value" for name in keys)
    return keys == ["value"] or (has_value and 2 * sum(map(is_field, headings)) > len(keys))


def is_date_heading(heading: str) -> bool:
    return key(heading) in _DATES or key(heading).endswith("date")


def best_value_field(headings: list[str]) -> str | None:
    return _first(_VALUES, headings)


def raw_close_field(headings: list[str]) -> str | None:
    return _first(CLOSES, headings)


def symbol_field(headings: list[str]) -> str | None:
    return _first(_SYMBOLS, headings)


def split_symbol_and_field(heading: str) -> tuple[str, str] | None:
    """("AAPL", "Adj Close") from "AAPL Adj Close", "Adj Close_AAPL" or "AAPL.Adjusted"."""
    cuts = list(re.finditer(r"[\s_.:,]+", heading))
    pairs = [(heading[: cut.start()], heading[cut.end() :]) for cut in cuts]
    pairs += [pair[::-1] for pair in reversed(pairs)]
    return next(((name.strip("('\") "), field) for name, field in pairs if is_field(field)), None)


def _first(wanted: tuple[str, ...], headings: list[str]) -> str | None:
    by_key = {key(heading): heading for heading in reversed(headings)}
    return next((by_key[name] for name in wanted if name in by_key), None)
