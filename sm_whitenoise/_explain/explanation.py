"""What `explain` returns."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._report.drawing import axes_or_new, draw_evidence, figure_of, literal
from .._report.result import WhiteNoiseTestResults, tested
from .._report.storage import Versioned, stamped, unstamped
from .._report.summary import Reported, Summary, pvalue_text, short_labels
from .._util.arguments import check_count
from .._util.messages import label_text, row_text
from .._util.parallel import PANDAS_LOCK
from . import storage
from .models.model import Model
from .models.terms import future_exog
from .storage import from_values, to_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Explanation(Versioned, Reported):
    """Why a model fails, and what to fit instead. `explain` creates it.

    Attributes
    ----------
    cause : {"lags", "season", "break", "trend", "outliers", "factors"} or None
        The best-supported one whose remedy improves the model, which is no proof. None if
        there is none. ``"trend"`` also covers a missing constant or drift.
    date : label or None
        The first row of the new regime at the strongest break, or the first outlier. It is
        a position in your data if they have no labels.
    dates : list
        Every break or outlier of the named cause, oldest first.
    series : label or None
        The series most at fault.
    table : DataFrame
        For each cause its ``pvalue``, ``series``, ``date`` and ``whiteness_after``: the
        p-value of `adaptive_test` with its remedy, which is missing where none was fitted.
        A cause that cannot be tested, or that the model has a term for, has the p-value 1.
    whiteness : WhiteNoiseTestResults
        `adaptive_test` on the input.
    remedy : str
        What to do, and whether it works. It ends with `code`.
    code : str
        Python that does what `refit` does, given this object under the name ``explanation``.
        It is empty if there is no cause, or if your model cannot be fitted again as it is.
    regressors : DataFrame
        What the remedy adds, on the rows of your data and ready to pass as ``exog``.
    data, exog : DataFrame
        The series of the better model, and all its regressors: yours and the new ones.
    arguments : dict
        The arguments that `code` cannot spell out, such as weights.
    notes : list of str
        What was done to the input, and any doubts.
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
    _finding: str
    _advice: str
    _title: str
    _evidence: pd.DataFrame
    _ylabel: str
    _model: Model

    @property
    def remedy(self) -> str:
        return f"{self._finding} {self._advice}\n\n{self.code}".strip()

    @property
    def arguments(self) -> dict[str, Any]:
        return self._model.objects()

    def refit(self) -> Any:
        """Your model with the remedy, fitted by statsmodels with your options.

        With no cause, it is the model as it was. Data get a VAR, or an AutoReg for one
        series. Too many series get a list of AutoRegs, or a PCA. Pass the result to
        `explain` for the next fault. It raises a `ValueError` if the model cannot be
        fitted again as it is.
        """
        if self._model.refusal:
            remedy = " Add explanation.regressors to it yourself." if self.regressors.size else ""
            raise ValueError(self._model.refusal + remedy)
        return replace(self._model, data=self.data, exog=self.exog).fit()

    def future_exog(self, steps: int, exog: Any = None) -> pd.DataFrame:
        """The next rows of `exog`, for the ``forecast`` of the refit.

        Constants, trends, seasons, steps and pulses are continued, also those that an
        earlier round added.

        Parameters
        ----------
        steps : int
            The number of rows.
        exog : DataFrame, Series or array, optional
            The next `steps` rows of your own regressors, by name or in their order.
        """
        with PANDAS_LOCK:
            return future_exog(self.exog, check_count("steps", steps), exog)

    def summary(self) -> Summary:
        """The verdict in words, with the evidence for each cause and the code of the remedy."""
        result, short = self.whiteness, short_labels(self.table["series"].dropna())
        facts = [
            tested(result),
            ("Whiteness", f"{result.conclusion}, p-value {pvalue_text(result.pvalue)}"),
            ("Finding", self._finding),
            ("Remedy", self._advice),
        ]
        rows = [["Cause", "p-value", "Series", "Date", "Whiteness after"]] + [
            [
                str(cause),
                pvalue_text(pvalue),
                short.get(series, ""),
                "" if date is None else row_text(date),
                "" if pd.isna(after) else pvalue_text(after),
            ]
            for cause, pvalue, series, date, after in self.table.itertuples()
        ]
        count = {5: "five", 6: "six"}[len(self.table)]
        verdict = f"Verdict: of {count} causes, the best supported is {self._title}."
        if self.cause is None:
            tried = self.table["whiteness_after"].notna().any() or "no remedy" in self._finding
            verdict = f"Verdict: none of the {count} causes "
            verdict += "has a remedy that helps." if tried else "finds support."
        return Summary(
            "Why the test rejects" if result.conclusion == "reject" else "A search for faults",
            facts,
            [rows],
            self.notes,
            verdict,
            self.code,
        )

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The evidence for the cause. Needs matplotlib."""
        ax = axes_or_new(ax)
        draw_evidence(ax, self._evidence, self._title.removeprefix("a "), self.whiteness.signif)
        title = f"Best-supported cause: {self._title}"
        ax.set(title=literal(title), ylabel=literal(label_text(self._ylabel)))
        return figure_of(ax)

    def __getstate__(self) -> dict[str, Any]:
        return stamped(self.__dict__ | {"_model": to_values(self._model)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unstamped(state)
        if state["format"] == 2:
            fields = storage.migrated(fields)
        else:
            fields["_model"] = from_values(fields["_model"], fields["data"], fields["exog"])
        self.__dict__.update(fields)
