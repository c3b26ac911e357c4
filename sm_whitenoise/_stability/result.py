"""The result class of `stability_test`, with its summary and its plot."""

from .._inference.distributions import Verdict, simulation_error
from .._input.sample import Sample
from .._report import drawing
from .._report.drawing import Axes, Figure, escape_dollars
from .._report.result import (
    Hypotheses,
    WhiteNoiseTestResults,
    printed_pvalue,
    statistic_table,
    tested_data_line,
    verdict_text,
)
from .._report.summary import Summary, number_text, pvalue_text, short_labels
from .._util.messages import Remarks, format_label, format_row_label
from .._util.parallel import new_frame, new_index
from .omitted import BreakEvidence

_STABILITY_HYPOTHESES = Hypotheses(
    "stability",
    "the same coefficients hold throughout the sample",
    "the mean or the dynamics of some series shift at some date",
)
_MAX_EQUATIONS_SHOWN = 6  # the summary lists at most this many equations


class StabilityTestResults(WhiteNoiseTestResults):
    """The result of `stability_test`, with the fields of `WhiteNoiseTestResults`.

    Attributes
    ----------
    date : label
        The first period of the new regime at the likeliest break, even if stability is
        not rejected. It is a position in your data if they have no labels.
    series : label
        The series whose equation shifts most.
    by_series : DataFrame
        Each equation's ``test_statistic``, ``pvalue`` and ``date``. These p-values are
        not corrected for the number of equations.
    path : DataFrame
        The ``statistic`` of the equation of ``series`` at each candidate date. For the
        robust test it is a score statistic, on a different scale from ``test_statistic``.
    """

    def __init__(
        self,
        verdict: Verdict,
        signif: float,
        method: str,
        sample: Sample,
        remarks: Remarks,
        strongest: BreakEvidence,
        equations: list[BreakEvidence],
    ) -> None:
        super().__init__(
            verdict.statistic,
            verdict.crit_value,
            verdict.pvalue,
            None,
            signif,
            method,
            calibration="resampled" if method == "Robust" else "published",
            source=sample.source,
            lags=0,
            simulation_error=simulation_error(verdict),
            nobs=sample.nobs,
            neqs=len(sample.names),
            notes=remarks.notes,
            doubts=remarks.doubts,
            hypotheses=_STABILITY_HYPOTHESES,
        )
        self.h0 = f"H_0: {_STABILITY_HYPOTHESES.null}"
        rows = [(each.statistic, each.pvalue, sample.time.label(each.start)) for each in equations]
        names = new_index(sample.names, name="series")
        self.by_series = new_frame(rows, names, ["test_statistic", "pvalue", "date"])
        self.path = new_frame({"statistic": strongest.path}, sample.time.labels[strongest.starts])
        self.date = sample.time.label(strongest.start)
        self.series = sample.names[strongest.series]
        self._where = "in the slopes of" if strongest.slopes else "in"

    def summary(self) -> Summary:
        """Return a report that ends in the conclusion, with as_text, as_html and as_latex."""
        where = f"{self._where} {format_label(self.series)}, from {format_row_label(self.date)}"
        facts = [
            tested_data_line(self),
            ("Null", _STABILITY_HYPOTHESES.null),
            ("Alternative", _STABILITY_HYPOTHESES.alternative),
            ("Likeliest break", where),
        ]
        tables, labels = [statistic_table(self)], short_labels(self.by_series.index)
        if self.neqs > 1:
            strongest = self.by_series.nsmallest(_MAX_EQUATIONS_SHOWN, "pvalue").itertuples()
            rows = [["Equation", "Statistic", "p-value", "Date"]]
            for name, statistic, pvalue, date in strongest:
                printed = pvalue_text(pvalue, self.simulation_error)
                rows.append([labels[name], number_text(statistic), printed, format_row_label(date)])
            tables.append(rows)
        return Summary(self.title, facts, tables, self.notes, verdict_text(self))

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the statistic at each candidate date, and return the figure. Needs matplotlib."""
        ax = drawing.axes_or_new(ax)
        path = self.path["statistic"]
        title = f"{self.title}: p-value {printed_pvalue(self)}"
        times = drawing.time_axis(ax, path.index)
        ax.plot(times, path.to_numpy())
        label = escape_dollars(f"likeliest break: {format_row_label(self.date)}")
        ax.axvline(times[path.abs().argmax()], color="C3", label=label)
        if self.calibration == "published":
            ax.axhline(self.crit_value, label="critical value", **drawing.CRITICAL_LINE)
            if path.min() < 0:
                ax.axhline(-self.crit_value, **drawing.CRITICAL_LINE)
        ylabel = escape_dollars(f"Statistic for {format_label(self.series)}")
        ax.set(xlabel="Start of the new regime", ylabel=ylabel, title=escape_dollars(title))
        drawing.legend_above_data(ax)
        return drawing.figure_of(ax)
