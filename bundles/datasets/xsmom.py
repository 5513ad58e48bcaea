"""Market residuals, and the cross-sectional momentum series built from them."""

import numpy as np
import pandas as pd

SIGNAL_MONTHS = 12


def market_residuals(
    returns: pd.DataFrame, market: pd.Series, beta_window: int | None = None
) -> pd.DataFrame:
    """Returns less beta times the market. The intercept stays in.

    The paper's betas come from the whole sample, which looks ahead. With `beta_window`, each
    period uses the beta of that many periods before it, and the first ones are dropped.
    """
    if beta_window is None:
        centred = market - market.mean()
        beta = centred @ returns / (centred @ centred)
        return returns - np.outer(market, beta)
    betas = returns.rolling(beta_window).cov(market).div(market.rolling(beta_window).var(), axis=0)
    return (returns - betas.shift().mul(market, axis=0)).iloc[beta_window:]


def xsmom_returns(residuals: pd.DataFrame) -> pd.DataFrame:
    """Each residual times its signal: the 12 months before it, compounded.

    Signals are centred across assets and scaled so that the long leg sums to 1, and the short
    leg therefore to -1.
    """
    momentum = np.expm1(np.log1p(residuals).rolling(SIGNAL_MONTHS).sum().shift())
    signal = momentum.sub(momentum.mean(axis=1), axis=0)
    signal = signal.div(signal.clip(lower=0).sum(axis=1), axis=0)
    return (signal * residuals).iloc[SIGNAL_MONTHS:]
