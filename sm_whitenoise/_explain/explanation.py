"""The result class of `explain`."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .._report.drawing import Axes, Figure, axes_or_new, draw_evidence, escape_dollars, figure_of
from .._report.result import WhiteNoiseTestResults, printed_pvalue, tested_data_line
from .._report.storage import VersionedPickle, from_pickle_state, to_pickle_state
from .._report.summary import DisplaysSummary, Summary, pvalue_text, short_labels
from .._util.arguments import check_count
from .._util.errors import RefitError
from .._util.messages import format_label, format_row_label
from .._util.parallel import PANDAS_LOCK
from . import storage
from .models.model import Model
from .models.terms import future_exog


@dataclass(eq=False, repr=False)
class Explanation(VersionedPickle, DisplaysSummary):
    """The result of `explain`: why a model fails, and what to fit instead.

    Attributes
    ----------
    cause : {"lags", "season", "break", "trend", "outliers", "factors"} or None
        The best-supported cause whose remedy improves the model, or None if there is none.
        This is evidence, not proof. ``"trend"`` also covers a missing constant or drift.
    date : label or None
        The first period of the new regime at the strongest break, or the date of the first
        outlier. It is a position in your data if they have no labels.
    dates : list
        The dates of all the breaks or outliers of the reported cause, oldest first.
    series : label or None
        The series that the cause affects most.
    table : DataFrame
        For each cause its ``pvalue``, ``series``, ``date`` and ``whiteness_after``: the
        p-value of `adaptive_test` after its remedy, or NaN if no remedy was fitted. A cause
        that cannot be tested, or that the model already includes, has the p-value 1.
    whiteness : WhiteNoiseTestResults
        The result of `adaptive_test` on the input.
    remedy : str
        The finding, the recommended change and whether that works, followed by `code`.
    code : str
        Python code that does what `refit` does, if this object is named ``explanation``.
        It is empty if there is no cause, or if your model cannot be fitted again as it is.
    regressors : DataFrame
        The regressors that the remedy adds, indexed like your data, to pass as ``exog``.
    data, exog : DataFrame
        The series of the improved model, and all its regressors: yours and the new ones.
    arguments : dict
        The model's arguments that cannot be written as literals in `code`, such as weights.
    notes : list of str
        How the input was prepared, and any warnings.
    """

    cause: str | None
    date: Hashable
    series: Hashable
    table: pd.DataFrame
    whiteness: WhiteNoiseTestResults
    regressors: pd.DataFrame
    data: pd.DataFrame
    exog: pd.DataFrame
    notes: list[str]
    dates: list[Hashable]
    code: str
    _finding: str  # the cause, in a sentence
    _advice: str  # the recommended change, and whether it works
    _title: str  # the cause in a few words, such as "a trend"
    _evidence: pd.DataFrame  # the values that `plot` draws
    _ylabel: str  # the label of the plot's vertical axis
    _model: Model  # the model with the remedy, not yet fitted

    @property
    def remedy(self) -> str:
        return f"{self._finding} {self._advice}\n\n{self.code}".strip()

    @property
    def arguments(self) -> dict[str, Any]:
        return self._model.non_literal_arguments()

    def refit(self) -> Any:
        """Fit your model with the remedy, using statsmodels and your original options.

        If there is no cause, the model is fitted unchanged. If the input was data, the model
        is a VAR, or an AutoReg for one series. With too many series for a VAR, it is a list of
        AutoRegs or a PCA. Pass the result to `explain` to look for a further cause.

        Raises
        ------
        ValueError
            If the model cannot be fitted again as you specified it.
        """
        if self._model.refusal:
            remedy = " Add explanation.regressors to it yourself." if self.regressors.size else ""
            raise RefitError(self._model.refusal + remedy)
        return replace(self._model, data=self.data, exog=self.exog).fit()

    def future_exog(self, steps: int, exog: Any = None) -> pd.DataFrame | None:
        """Return the future values of `exog`, for the ``forecast`` of the refitted model.

        Constants, trends, seasonal terms, steps and pulses are extrapolated, including those
        that an earlier call of `explain` added. If the refit has no regressors, the result is
        None, which is what ``forecast`` then expects.

        Parameters
        ----------
        steps : int
            The number of periods to forecast.
        exog : DataFrame, Series or array, optional
            The next `steps` values of your own regressors, by name or in their order.
            Named columns that are not regressors are ignored, and a constant keeps its value.

        Raises
        ------
        ValueError
            If a regressor cannot be extrapolated and `exog` does not give its values.
        """
        steps = check_count("steps", steps)
        with PANDAS_LOCK:
            return future_exog(self.exog, steps, exog) if self.exog.size else None

    def summary(self) -> Summary:
        """Return the verdict in words, the evidence for each cause and the code of the remedy."""
        whiteness = self.whiteness
        short = short_labels(self.table["series"].dropna())
        facts = [
            tested_data_line(whiteness),
            ("Whiteness", f"{whiteness.conclusion}, p-value {printed_pvalue(whiteness)}"),
            ("Finding", self._finding),
            ("Remedy", self._advice),
        ]
        rows = [["Cause", "p-value", "Series", "Date", "Whiteness after"]]
        for cause, pvalue, series, date, after in self.table.itertuples():
            day = "" if date is None else format_row_label(date)
            after_remedy = "" if pd.isna(after) else pvalue_text(after)
            name = short.get(series, "")
            rows.append([str(cause), pvalue_text(pvalue), name, day, after_remedy])
        count = {5: "five", 6: "six"}[len(self.table)]
        verdict = f"Verdict: of {count} causes, the best supported is {self._title}."
        if self.cause is None:
            tried = self.table["whiteness_after"].notna().any() or "no remedy" in self._finding
            verdict = f"Verdict: none of the {count} causes "
            verdict += "has a remedy that helps." if tried else "finds support."
        rejects = whiteness.conclusion == "reject"
        title = "Why the test rejects" if rejects else "A search for faults"
        return Summary(title, facts, [rows], self.notes, verdict, self.code)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the evidence for the cause, and return the figure. This needs matplotlib."""
        ax = axes_or_new(ax)
        draw_evidence(ax, self._evidence, self._title.removeprefix("a "), self.whiteness.signif)
        title = f"Best-supported cause: {self._title}"
        ax.set(title=escape_dollars(title), ylabel=escape_dollars(format_label(self._ylabel)))
        return figure_of(ax)

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields to pickle, with the model converted to plain values."""
        return to_pickle_state(self.__dict__ | {"_model": storage.to_values(self._model)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore the fields, and convert them if they were stored in format 2."""
        fields = from_pickle_state(state)
        if state["format"] == 2:
            fields = storage.migrate_format_2(fields)
        else:
            fields["_model"] = storage.from_values(fields["_model"], fields["data"], fields["exog"])
        self.__dict__.update(fields)
