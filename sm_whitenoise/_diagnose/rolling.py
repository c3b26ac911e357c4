"""Run a test on moving windows of the sample."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._adaptive.adaptive import adaptive_test
from .._inference.resampling import SMALL_BATCH
from .._input import as_sample
from .._input.sample import MIN_ROWS
from .._util.arguments import as_generator, check_count, check_jobs
from .._util.messages import format_count, issue_warnings, silenced_warnings
from .._util.parallel import new_frame, new_index, one_blas_thread, run_batches
from .._util.progress import showing_progress

_COLUMNS = ("test_statistic", "crit_value", "pvalue", "nobs")


def rolling(
    data: Any,
    window: int,
    step: int = 1,
    *,
    test: Callable[..., Any] = adaptive_test,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Run a test on moving windows, to see when the series were predictable.

    The null hypothesis of `test` is tested in each window, with no adjustment for
    multiple testing. At the 5% level, white noise is rejected in about 5% of the
    windows. Overlapping windows are dependent, so those rejections come in runs, and
    a single run is weak evidence.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows. The residuals of a fit are tested as if they were
        data: the model is not re-estimated in each window.
    window : int
        The number of observations in each window.
    step : int, default 1
        The number of observations from one window to the next. The last window ends
        on the last observation.
    test : callable, default `adaptive_test`
        Any test of this package, or a function of a DataFrame that returns the
        result of such a test.
    n_jobs : int, optional
        Workers, as in joblib. It does not affect the result.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.
    **options
        Passed to `test`, such as ``nlags`` or ``signif``. ``exog`` is aligned with the
        data, and cut into the same windows.

    Returns
    -------
    DataFrame
        ``test_statistic``, ``crit_value``, ``pvalue`` and ``nobs``, indexed by each
        window's last date or label. A window on which the test cannot run is left
        out, with a warning. ``attrs["notes"]`` says what was done to the input.

    Raises
    ------
    ValueError
        If the data or an argument has an invalid value, `window` is longer than the
        sample, or the test cannot run on any window.
    TypeError
        If `test` is not callable or does not return a test's result, or another
        argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        At most once, if the input is questionable, or the test failed or warned in
        some windows.

    See Also
    --------
    plot_rolling : Draws the result.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.noise(300, 4, "t", rng=0)
    >>> wn.rolling(series, 100, step=100, nlags=2).index.tolist()
    [99, 199, 299]
    """
    window, step = check_count("window", window, MIN_ROWS), check_count("step", step)
    check_jobs(n_jobs)
    if not callable(test):
        raise TypeError(f"test must be a function such as wn.adaptive_test, not {test!r}.")
    if isinstance(options.get("rng"), np.random.Generator):  # workers cannot share its state
        options["rng"] = int(as_generator(options["rng"]).integers(2**63))
    with showing_progress(progress):
        sample = as_sample(data, options.pop("exog", None))
        fitted, n = bool(sample.model), len(sample.values)
        if window > n:
            raise ValueError(
                f"window={window} is longer than the {n} observations. Use {n} or less."
            )
        exog = sample.design.regressors[:, 1:] if sample.design and not fitted else None
        labels, names = sample.time.labels, new_index(sample.names)
        # The dates tell the test the seasonal period. They are left out if they are out of order
        # or repeated, because the test would then sort or refuse the window.
        dated = sample.time.times is not None and not sample.time.disorder and labels.is_unique
        frame = new_frame(
            sample.values if fitted else sample.outcome, labels if dated else None, names
        )
        starts = np.arange(n - window, -1, -step)[::-1]
        batches = []
        for first in range(0, len(starts), SMALL_BATCH):
            batch_starts = starts[first : first + SMALL_BATCH]
            rows = slice(batch_starts[0], batch_starts[-1] + window)
            pieces = frame.iloc[rows], None if exog is None else exog[rows]
            batches.append((test, *pieces, batch_starts - batch_starts[0], window, options))
        outcomes = [
            row
            for batch in run_batches(_run_on_windows, batches, n_jobs, "Windows")
            for row in batch
        ]
    ends = labels[starts + window - 1]
    succeeded = np.array([values is not None for values, _ in outcomes])
    if not succeeded.any():
        raise ValueError(outcomes[-1][1][0])
    warning_texts = [
        *sample.remarks.doubts,
        *_window_warnings(outcomes, succeeded, ends, sample.remarks.doubts),
    ]
    issue_warnings([" ".join(warning_texts)] if warning_texts else [])
    table = new_frame([values for values, _ in outcomes if values], ends[succeeded], list(_COLUMNS))
    notes = list(sample.remarks.notes)
    if fitted:
        notes.append("The residuals were tested as data, with no correction for estimation.")
    table.attrs["notes"] = notes + warning_texts
    return table


# A window's values of `_COLUMNS` and its warnings, or None and the reason why the test failed.
_WindowOutcome = tuple[list[float] | None, list[str]]


def _run_on_windows(
    test: Callable[..., Any],
    frame: pd.DataFrame,
    exog: Any,
    starts: Any,
    window: int,
    options: dict[str, Any],
) -> list[_WindowOutcome]:
    """Run the test on the window that begins at each of `starts`, and return the outcomes.

    A ValueError from the test is recorded as that window's outcome, and is not raised.
    """
    outcomes: list[_WindowOutcome] = []
    with one_blas_thread(), silenced_warnings():
        for start in starts:
            rows = slice(start, start + window)
            try:
                result = test(
                    frame.iloc[rows], **options, **({} if exog is None else {"exog": exog[rows]})
                )
            except ValueError as error:
                outcomes.append((None, [str(error)]))
                continue
            if not all(hasattr(result, name) for name in _COLUMNS):
                raise TypeError(f"test must return a test's result, not a {type(result).__name__}.")
            outcomes.append(
                ([getattr(result, name) for name in _COLUMNS], getattr(result, "doubts", []))
            )
    return outcomes


def _window_warnings(
    outcomes: list[_WindowOutcome], succeeded: Any, ends: pd.Index, input_warnings: tuple[str, ...]
) -> list[str]:
    """Return up to two messages: on the windows that failed, and on those with warnings.

    Each counts the windows and quotes the first. `input_warnings` concern the whole sample and are
    reported separately, so they are ignored here.
    """
    messages = []
    for success, opening in (
        (False, "The test could not run on"),
        (True, "There are doubts about"),
    ):
        texts = [
            (end, text)
            for end, worked, (_, window_texts) in zip(ends, succeeded, outcomes, strict=True)
            for text in [text for text in window_texts if text not in input_warnings][:1]
            if worked == success
        ]
        if texts:
            messages.append(
                f"{opening} {format_count(len(texts), 'window')}. "
                f"The first ends at {texts[0][0]}: {texts[0][1]}"
            )
    return messages
