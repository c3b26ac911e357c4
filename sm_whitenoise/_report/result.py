"""The result that every test returns."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.vector_ar.hypothesis_test_results import HypothesisTestResults

from .storage import Versioned, unstamped
from .summary import Reported, Summary, Table, number_text, percent, pvalue_text


@dataclass(frozen=True)
class Hypotheses:
    subject: str
    null: str
    alternative: str
    untested: str = ""  # what a pass leaves open


UNCORRELATED = Hypotheses(
    "white noise",
    "no autocorrelation or cross-correlation",
    "some series can be predicted from the past of the series",
    "volatility clustering: a pass leaves it to volatility_test",
)


class WhiteNoiseTestResults(Versioned, Reported, HypothesisTestResults):
    """The outcome of a white-noise test. The tests create it: you do not.

    Attributes
    ----------
    test_statistic, crit_value, pvalue, signif : float
        White noise is rejected if ``test_statistic > crit_value``, which is
        exactly when ``pvalue < signif``.
    conclusion : {"reject", "fail to reject"}
    df : int, tuple of int or None
        Degrees of freedom, if the null law is chi-square or F.
    method, calibration, source : str
        The test, where its p-value came from, and what was tested.
    subject, untested : str
        What the null is called, and what a pass leaves open.
    lags, nobs, neqs : int
        The longest lag, the number of rows and the number of series.
    notes : list of str
        What was done to the input, and any doubt about the result.
    doubts : list of str
        Those notes that were also raised as a `WhiteNoiseWarning`.
    parts : dict
        The p-value of each part, for a test that joins several.
    peak_lag : int or None
        Where the evidence is strongest, for max tests and ``nlags="auto"``.
    pair : tuple or None
        The labels of the leader and the follower at a max test's maximum.
    seasonal_lags : list of int
        The lags of the seasons that were tested as a part of their own.
    seasonal_lag : int or None
        The shortest of them.
    horizon : int
        The number of periods that each observation spans. `lags` counts steps of this length.
    """

    def __init__(
        self,
        test_statistic: float,
        crit_value: float,
        pvalue: float,
        df: int | tuple[int, int] | None,
        signif: float,
        method: str,
        *,
        calibration: str,
        source: str,
        lags: int,
        nobs: int,
        neqs: int,
        notes: Sequence[str] = (),
        doubts: Sequence[str] = (),
        parts: Mapping[str, float] | None = None,
        peak_lag: int | None = None,
        pair: tuple[Hashable, Hashable] | None = None,
        seasonal_lag: int | None = None,
        hypotheses: Hypotheses = UNCORRELATED,
        seasonal_lags: Sequence[int] = (),
        horizon: int = 1,
    ) -> None:
        if not np.isfinite([test_statistic, crit_value, pvalue]).all():
            raise ValueError(
                f"The {method} test is undefined for this input. Look for series that "
                "hardly ever move or are exact functions of others, and leave them out."
            )
        statistic, crit, reject = (float(test_statistic), float(crit_value), pvalue < signif)
        # The two are rounded separately. A wider gap is a fault, and must stay visible.
        if reject != (statistic > crit) and np.isclose(statistic, crit, 1e-6, 1e-8):
            crit = float(np.nextafter(statistic, -np.inf)) if reject else statistic
        span = "lag 1" if lags == 1 else f"lags 1 to {lags}"
        if horizon > 1:
            span = f"lag {horizon}" if lags == 1 else f"lags {horizon} to {lags * horizon}"
            span += f" in steps of {horizon}" * (lags > 1)
        self.horizon = horizon
        self.seasonal_lags = sorted({*seasonal_lags, seasonal_lag or 0} - {0})
        span += "".join(f" and {lag}" for lag in self.seasonal_lags if lag > lags * horizon)
        title = f"{method} test for {hypotheses.subject}"
        h0 = f"H_0: {hypotheses.null} at {span}"
        super().__init__(statistic, crit, float(pvalue), df, signif, method, title, h0)
        # The base class rejects at a tie, prints 0.001 as 0% and recases the name.
        self.method = method
        self.h1 = f"H_1: {hypotheses.alternative}"
        self.subject, self.untested = hypotheses.subject, hypotheses.untested
        self.conclusion = "reject" if reject else "fail to reject"
        self.conclusion_str = f"Conclusion: {self.conclusion} H_0"
        self.signif_str = f" at {percent(signif)} significance level"
        self.calibration, self.source = calibration, source
        self.lags, self.nobs, self.neqs = lags, nobs, neqs
        self.notes, self.doubts = [*notes, *doubts], list(doubts)
        self.parts = {name: float(value) for name, value in (parts or {}).items()}
        self.peak_lag, self.pair = peak_lag, pair
        self.seasonal_lag = min(self.seasonal_lags, default=None)

    def summary(self) -> Summary:
        """A report that ends in the verdict, with as_text, as_html and as_latex."""
        return _describe(self)

    def to_series(self) -> pd.Series:
        """The main fields, in a Series named after the test."""
        fields = "test_statistic crit_value pvalue signif conclusion lags nobs neqs calibration"
        values = {name: getattr(self, name) for name in fields.split()}
        if self.df is not None:
            values["df"] = self.df
        return pd.Series(values, name=self.method)

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = _NEW_IN_FORMAT_2 | unstamped(state)
        seasonal = [fields["seasonal_lag"]] if fields["seasonal_lag"] else []
        self.__dict__.update({"seasonal_lags": seasonal, "horizon": 1} | fields)


_NEW_IN_FORMAT_2 = {
    "seasonal_lag": None,
    "subject": UNCORRELATED.subject,
    "untested": UNCORRELATED.untested,
}


def tested(result: WhiteNoiseTestResults) -> tuple[str, str]:
    return "Tested", f"{result.source}, {result.nobs:,} rows of {result.neqs:,} series"


def verdict_text(result: WhiteNoiseTestResults) -> str:
    text = f"Verdict: {result.conclusion} {result.subject} at the {percent(result.signif)} level."
    if (
        result.conclusion == "reject"
        and result.subject != "constant volatility"
        and result.horizon == 1
    ):
        text += " To learn why, and what to fit instead, use wn.explain."
    return text


def figures(result: WhiteNoiseTestResults) -> Table:
    cells = {
        "Test statistic": number_text(result.test_statistic),
        "Critical value": number_text(result.crit_value),
        "p-value": pvalue_text(result.pvalue),
    } | ({} if result.df is None else {"df": str(result.df)})
    return [list(cells), list(cells.values())]


def _describe(result: WhiteNoiseTestResults) -> Summary:
    facts = [
        tested(result),
        ("Lags", str(result.lags)),
        ("Calibration", result.calibration),
        ("Null", result.h0.removeprefix("H_0: ")),
        ("Alternative", result.h1.removeprefix("H_1: ")),
    ]
    if result.untested:
        facts.append(("Not tested", result.untested))
    if result.peak_lag is not None:
        pair = "{} leads {} at ".format(*result.pair) if result.pair else ""
        facts.append(("Strongest", f"{pair}lag {result.peak_lag}"))
    tables = [figures(result)]
    if result.parts:
        parts = [[name, pvalue_text(pvalue)] for name, pvalue in result.parts.items()]
        tables.append([["Part", "p-value"], *parts])
    return Summary(result.title, facts, tables, result.notes, verdict_text(result))
