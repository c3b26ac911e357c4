"""Give the size of the dependence that the adaptive test finds.

A share is a mean over all series and lags. So it can be near 0 although the test rejects, because
of one pair of series, one cycle, or a slow movement that no single lag shows.
"""

import numpy as np

from .._adaptive import adaptive
from .._adaptive.parts.sign_max import SignMax
from .._adaptive.parts.spectral_peak import SpectralPeak
from .._inference.call import Call
from .._regression.autocorrelation import autocorrelations
from .._report.result import CYCLE, SLOW_MOMENTUM, SLOW_REVERSION, printed_pvalue
from .._sum_max.pairs import ratios_of
from .._sum_max.scan import strongest_pair
from .._util.arrays import Array
from .._util.messages import format_names, silenced_warnings
from .autocorrelations import Autocorrelations
from .residuals import Residuals

_LONGEST_SPAN = 100  # the longest memory of the slow lags, whose variance ratio is reported


def verdict_with_size(
    call: Call, horizon: int, part: Call, residuals: Residuals, by_lag: Array
) -> str:
    """Return the verdict of the adaptive test, and after a rejection the size of what it found.

    The sizes are measured on the `residuals` of `part`, which is `call` or one of its subsamples.
    `by_lag` holds the mean autocorrelations at the first lags, which count steps of `horizon`.
    """
    with silenced_warnings():
        result = adaptive.run(call, None, horizon)
    if result.conclusion != "reject":
        return f"adaptive_test does not reject, with the p-value {printed_pvalue(result)}."
    text = f"adaptive_test rejects, with the p-value {printed_pvalue(result)}."
    text += f" It finds {result.dependence}." * bool(result.dependence)
    values = residuals.values
    n, p = values.shape
    cache = part.shared
    if result.pattern == CYCLE:
        peak = SpectralPeak(part.lags, cache).periodogram.peak()
        series = values[:, peak.series]
        wave = abs(series @ np.exp(2j * np.pi * np.arange(n) / peak.period)) / (series @ series)
        return f"{text} The cycle holds about {min(2 * wave**2, 1):.1%} of that series' variance."
    if result.pattern in (SLOW_REVERSION, SLOW_MOMENTUM):
        span = np.clip([n // 8], 2, _LONGEST_SPAN)
        ratios = Autocorrelations.of_residuals(residuals, span[0]).variance_ratios(span, 0.05)
        return f"{text} The mean variance ratio over {span[0]} periods is {ratios[0, 0]:.2f}."
    means = {x: autocorrelations(values, x // horizon).mean() for x in result.seasonal_lags}
    means |= {horizon * step: x for step, x in enumerate(np.nan_to_num(by_lag), 1)}
    lag = max(means, key=lambda x: abs(means[x]))
    text += f" No mean autocorrelation is further from 0 than {means[lag]:.3f}, at lag {lag}."
    if p == 1 or SignMax.name not in result.parts:
        return text
    batch = cache.unweighted if cache.pairwise_median_reason else cache.observed()[0]
    pair = strongest_pair(ratios_of(cache, part.lags, batch.signs()), part.nlags, p)
    size = pair.correlation(values)
    leader, follower = (format_names([part.sample.names[j]]) for j in (pair.leader, pair.follower))
    text += f" In the strongest pair, series {follower} has the correlation {size:.2f} with"
    return f"{text} series {leader} at lag {pair.lag * horizon}."
