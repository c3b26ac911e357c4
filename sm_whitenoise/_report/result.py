"""Define the result that every test returns, and the contents of its summary."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tsa.vector_ar.hypothesis_test_results import HypothesisTestResults

from .._util.errors import DegenerateSampleError
from .storage import VersionedPickle, from_pickle_state, package_version
from .summary import DisplaysSummary, Summary, Table, number_text, percent, pvalue_text


@dataclass(frozen=True)
class Hypotheses:
    """The wording of a test's hypotheses, for its title and its summary."""

    subject: str  # a short name for the null hypothesis, such as "white noise"
    null: str
    alternative: str
    untested: str = ""  # the dependence that may remain if the null is not rejected


class Pattern(NamedTuple):
    """A kind of dependence that a test has found."""

    name: str = ""  # as in `WhiteNoiseTestResults.pattern`
    text: str = ""  # a phrase for the report, with any lag, period or series


NO_PATTERN = Pattern()
SLOW_REVERSION, SLOW_MOMENTUM, CYCLE = "slow mean reversion", "slow momentum", "cycle"
BEYOND_THE_LAGS = ", and no slow dependence or cycle beyond them"  # a further clause of the null
_LEADING_PARTS = 3  # The summary's table has at least so many parts, and every significant one.
# A statement names these options if they differ from these values.
_USUAL_OPTIONS = {"standardize": "scale", "model_df": 0, "trim": 0.15, "rng": None}
UNCORRELATED = Hypotheses(
    "white noise",
    "no autocorrelation or cross-correlation",
    "some series can be predicted from the past of the series",
    "ARCH effects (volatility clustering). See volatility_test",
)


class WhiteNoiseTestResults(VersionedPickle, DisplaysSummary, HypothesisTestResults):
    """The result of a white-noise test.

    The test functions return instances of this class. It is not meant to be created directly.

    Attributes
    ----------
    test_statistic, crit_value, pvalue, signif : float
        The null hypothesis is rejected if ``test_statistic > crit_value``, which is
        exactly when ``pvalue < signif``.
    conclusion : {"reject", "fail to reject"}
        The decision at the significance level ``signif``.
    df : int, tuple of int or None
        The degrees of freedom, if the null distribution is chi-square or F.
    method, calibration, source : str
        The name of the test, how its p-value was obtained, and a description of the tested data.
    subject, untested : str
        A short name for the null hypothesis, and the kind of dependence that the test does not
        look for.
    lags, nobs, neqs : int
        The number of lags, of observations and of series. ``h0`` names the lags that were tested,
        which can go beyond `lags`: after a VAR(L), the adaptive test reaches lag L + `lags`.
    notes : list of str
        How the input was treated, followed by any warnings about the result.
    doubts : list of str
        The notes that were also raised as a `WhiteNoiseWarning`.
    parts : dict
        The p-value of each component test, for a test that combines several.
    parts_without_weight : list of str
        The parts that are reported but did not count, because they are invalid or redundant here.
    pattern, dependence : str
        The kind of dependence that stands out in a rejection by the adaptive test, as a name and
        as a phrase such as "a cycle of 23 periods in 'load'". The names are
        ``"autocorrelation"``, ``"pair"``, ``"factor leads"``, ``"slow mean reversion"``,
        ``"slow momentum"`` and ``"cycle"``. Both are ``""`` if no kind stands out.
    peak_lag : int or None
        The lag with the strongest evidence, for max tests and ``nlags="auto"``.
    pair : tuple or None
        For a max test, the labels of the leading and the following series at the maximum.
    seasonal_lags : list of int
        The seasonal lags that were tested as a separate component.
    seasonal_lag : int or None
        The shortest of the seasonal lags.
    horizon : int
        The number of periods that each observation spans. `lags` counts steps of this length.
    simulation_error : float
        The standard error that simulation adds to the normal score of the p-value, which is the
        standard normal quantile of ``1 - pvalue``. The larger it is, the fewer digits the report
        shows. It is 0 if no simulation was used.
    route : list of str
        The decisions that changed how the test was computed, each of which also has a note:
        ``"missing values"``, ``"stale prices"``, ``"removed terms"``, ``"no refit"``,
        ``"least squares"``, ``"simulated bias"``, ``"seasonal lags"`` and ``"floor for outliers"``.
        It is empty in a result that was stored before format 5.
    options : dict
        The keyword arguments that repeat the test exactly, as in
        ``wn.adaptive_test(data, **result.options)``. They hold the lags, the seasonal periods and
        the weights that the package chose, and a copy of any `exog`. A Generator that was passed
        as `rng` is replaced by an integer that gives the same draws.
    version : str
        The version of the package that computed the result. Both `version` and `options` are
        empty in a result that was stored before format 5.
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
        longest_lag: int = 0,
        simulation_error: float = 0.0,
        route: Sequence[str] = (),
        pattern: Pattern = NO_PATTERN,
        any_lag: bool = False,
        parts_without_weight: Sequence[str] = (),
        options: Mapping[str, Any] | None = None,
    ) -> None:
        if not np.isfinite([test_statistic, crit_value, pvalue]).all():
            raise DegenerateSampleError(
                f"The {method} test is undefined for this input. Look for series that "
                "hardly ever move or are exact functions of others, and leave them out."
            )
        statistic, crit, reject = (float(test_statistic), float(crit_value), pvalue < signif)
        # The p-value and the critical value have separate rounding errors, so they can disagree at
        # the boundary. Only that case is reconciled: a larger discrepancy would reveal a bug.
        if reject != (statistic > crit) and np.isclose(statistic, crit, 1e-6, 1e-8):
            crit = float(np.nextafter(statistic, -np.inf)) if reject else statistic
        longest_lag = max(lags * horizon, longest_lag)
        lags_text = "lag 1" if longest_lag == 1 else f"lags 1 to {longest_lag}"
        if horizon > 1:
            lags_text = f"lag {horizon}" if lags == 1 else f"lags {horizon} to {lags * horizon}"
            lags_text += f" in steps of {horizon}" * (lags > 1)
        self.horizon, self.simulation_error = horizon, simulation_error
        self.seasonal_lags = sorted({*seasonal_lags, seasonal_lag or 0} - {0})
        lags_text += "".join(f" and {lag}" for lag in self.seasonal_lags if lag > longest_lag)
        title = f"{method} test for {hypotheses.subject}"
        h0 = f"H_0: {hypotheses.null} at {lags_text}"
        h0 += BEYOND_THE_LAGS * any_lag
        super().__init__(statistic, crit, float(pvalue), df, signif, method, title, h0)
        # Some attributes are set again, because the base class rejects at a tie, prints a
        # significance level of 0.001 as 0%, and changes the capitalisation of the method.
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
        self.route = list(route)
        self.parts_without_weight = list(parts_without_weight)
        self.pattern, self.dependence = pattern
        self.seasonal_lag = min(self.seasonal_lags, default=None)
        self.options = dict(options or {})
        self.version = package_version()

    def summary(self) -> Summary:
        """Return a report of the hypotheses, the statistic, the notes and the verdict.

        The report has the methods ``as_text``, ``as_html``, ``as_latex``, ``as_latex_tabular``
        and ``as_csv``.
        """
        facts = [
            tested_data_line(self),
            ("Lags", str(self.lags)),
            ("Calibration", self.calibration),
            ("Null", self.h0.removeprefix("H_0: ")),
            ("Alternative", self.h1.removeprefix("H_1: ")),
        ]
        if self.untested:
            facts.append(("Not tested", self.untested))
        if self.peak_lag is not None:
            pair = "{} leads {} at ".format(*self.pair) if self.pair else ""
            facts.append(("Strongest", f"{pair}lag {self.peak_lag}"))
        tables = [statistic_table(self)]
        notes = self.notes
        if self.dependence:
            facts.append(("Found", self.dependence))
        if self.parts:
            leading, others = parts_by_evidence(self)
            tables.append([["Part", "p-value"], *leading])
            notes = [f"The other parts: {others}.", *notes] if others else notes
        return Summary(self.title, facts, tables, notes, verdict_text(self))

    def statement(self) -> str:
        """Return a few sentences for a paper: the data, the test, its lags and its outcome.

        They name the version of the package, and quote any warning. To repeat the test, use
        `options`.

        Examples
        --------
        >>> import sm_whitenoise as wn
        >>> result = wn.portmanteau_test(wn.simulate.noise(200, 2, rng=0), 4)
        >>> print(result.statement())  # doctest: +ELLIPSIS, +NORMALIZE_WHITESPACE
        We applied the Hosking portmanteau test for white noise (sm_whitenoise ..., published
        calibration) to the data, with 200 observations of 2 series. The null hypothesis (no
        autocorrelation or cross-correlation at lags 1 to 4) was not rejected at the 5% level
        (statistic ..., df = 16, p = ...).
        """
        settings = f"sm_whitenoise {self.version}".strip() + f", {self.calibration} calibration"
        if self.calibration == "resampled" and "n_resamples" in self.options:
            settings += f" with {self.options['n_resamples']:,} draws"
        for name, usual in _USUAL_OPTIONS.items():
            if (value := self.options.get(name, usual)) != usual:
                settings += f", {name}={value!r}"
        lags = " and ".join(map(str, self.seasonal_lags))
        seasons = f", with a separate test of seasonality at lag {lags}" if lags else ""
        outcome = "rejected" if self.conclusion == "reject" else "not rejected"
        df = "" if self.df is None else f", df = {self.df}"
        pvalue = f"p = {printed_pvalue(self)}".replace("= <", "< ")
        doubts = f' The package warned: "{" ".join(self.doubts)}"' if self.doubts else ""
        return (
            f"We applied the {self.title} ({settings}) to the {self.source}, with "
            f"{self.nobs:,} observations of {self.neqs:,} series. The null hypothesis "
            f"({self.h0.removeprefix('H_0: ')}{seasons}) was {outcome} at the "
            f"{percent(self.signif)} level (statistic {number_text(self.test_statistic)}{df}, "
            f"{pvalue}).{doubts}"
        )

    def to_series(self) -> pd.Series:
        """Return the main attributes as a Series that is named after the test."""
        fields = "test_statistic crit_value pvalue signif conclusion lags nobs neqs calibration"
        values = {name: getattr(self, name) for name in fields.split()}
        if self.df is not None:
            values["df"] = self.df
        return pd.Series(values, name=self.method)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickled result, with defaults for the fields that an older format lacks."""
        fields = from_pickle_state(state)
        lag = fields.setdefault("seasonal_lag", None)
        new_in_2 = {"subject": UNCORRELATED.subject, "untested": UNCORRELATED.untested}
        new_in_4 = {"horizon": 1, "simulation_error": 0.0, "seasonal_lags": [lag] if lag else []}
        new_in_5: dict[str, Any] = {"route": [], "parts_without_weight": [], "options": {}}
        new_in_5 |= {"pattern": "", "dependence": "", "version": ""}
        self.__dict__.update(new_in_2 | new_in_4 | new_in_5 | fields)


def printed_pvalue(result: WhiteNoiseTestResults) -> str:
    """Return a result's p-value with no more digits than its simulation error allows."""
    return pvalue_text(result.pvalue, result.simulation_error)


def tested_data_line(result: WhiteNoiseTestResults) -> tuple[str, str]:
    """Return the label and text of the summary's line that describes the tested data."""
    return "Tested", f"{result.source}, {result.nobs:,} observations of {result.neqs:,} series"


def verdict_text(result: WhiteNoiseTestResults, located: bool = False) -> str:
    """Return the closing sentences of a summary: the verdict, and after a rejection what to run.

    Advice follows only a test of white noise or of stability. `located` says that the summary
    already shows where the dependence is, so that `diagnose` is not suggested.
    """
    text = f"Verdict: {result.conclusion} {result.subject} at the {percent(result.signif)} level."
    if result.conclusion != "reject" or result.subject not in (UNCORRELATED.subject, "stability"):
        return text
    if result.subject == UNCORRELATED.subject and result.source.startswith("data"):
        where = "" if located else ", and to see where it is, wn.diagnose"
        return f"{text} To see how large the dependence is, use wn.predictability{where}."
    return f"{text} To learn why, and what to fit instead, use wn.explain."


def statistic_table(result: WhiteNoiseTestResults) -> Table:
    """Return a table of the statistic, critical value, p-value and any degrees of freedom."""
    cells = {
        "Test statistic": number_text(result.test_statistic),
        "Critical value": number_text(result.crit_value),
        "p-value": printed_pvalue(result),
    } | ({} if result.df is None else {"df": str(result.df)})
    return [list(cells), list(cells.values())]


def parts_by_evidence(result: WhiteNoiseTestResults) -> tuple[list[list[str]], str]:
    """Return the parts that matter with their p-values, strongest first, and the rest as text."""
    unused = result.parts_without_weight
    ordered = sorted(result.parts.items(), key=lambda item: (item[0] in unused, item[1]))
    rows = [[name, pvalue_text(pvalue, result.simulation_error)] for name, pvalue in ordered]
    significant = sum(pvalue < result.signif for name, pvalue in ordered if name not in unused)
    count = max(significant, _LEADING_PARTS)
    others = [f"{name} {text}" + " (no weight)" * (name in unused) for name, text in rows[count:]]
    return rows[:count], ", ".join(others)
