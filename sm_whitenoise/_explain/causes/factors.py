"""The cause "factors": the serial dependence of many series lies in a few common factors.

As in Gao and Tsay (2022), principal components are removed until the remainder is white noise.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from ..._regression.autocorrelation import AutocorrelationCache
from ..._regression.basis import projected_out
from ..._regression.design import Design
from ..._regression.whitening import Whitening
from ..._stability.omitted import OmittedTermTests
from ..._stability.projection import likelihood_ratio
from ..._util.arrays import Array, standard_scores
from ..._util.messages import STRICTEST_ALPHA, format_count
from ..._util.parallel import cached_property
from ..models.components import Components
from ..models.model import MAX_ADDED_TERMS, consecutive_lags
from ..models.panel import too_many_series_for_var
from .cause import Cause, Change, Evidence, PlotData, Proposal
from .lags import Lags

_MAX_REMOVED_FACTORS = 8  # each further factor may cost another white-noise test


class Factors(Cause):
    name, title, share = "factors", "common factors", Lags.share

    def _gains(self, columns: Array) -> Array:
        """Return the largest gain in BIC from an autoregression of each column: (columns,)."""
        own_lags = AutocorrelationCache(columns)
        n = int(columns.any(axis=1).sum())
        choices = consecutive_lags(MAX_ADDED_TERMS)
        choices += [(lag,) for lag in self.subject.whiteness.seasonal_lags]
        gains = [likelihood_ratio(own_lags.r_squared(x), n) - len(x) * np.log(n) for x in choices]
        return np.max(gains, axis=0)

    def _pvalue_without(self, components: Array) -> float:
        """Return the p-value of `adaptive_test` after the components (n, r) are regressed out."""
        sample = self.subject.sample
        regressors = self.subject.regressors
        if regressors is None:
            regressors = np.ones(len(components))
        design = Design(np.column_stack([regressors, components]))
        remainder = projected_out(sample.values, design.basis)
        return self.subject.test(replace(sample, values=remainder, design=design)).pvalue

    @cached_property
    def _components(self) -> Array | None:
        """Return the fewest leading principal components (n, r) whose removal leaves white noise.

        The last component must itself be autocorrelated. The result is None if there are no
        such components or white noise was not rejected, and also for a sample that has few
        series, has missing values, or has residuals that depend on earlier outcomes or on a fitted
        volatility (`Sample.filtered`).
        """
        subject = self.subject
        sample = self.subject.sample
        n, p = sample.values.shape
        if sample.filtered or sample.has_gaps or not too_many_series_for_var(n, p):
            return None
        if subject.whiteness.pvalue >= self.share * subject.signif:
            return None
        scores = standard_scores(sample.values)
        max_factors = max(min(_MAX_REMOVED_FACTORS, p // 3, subject.spare_coefficients), 0)
        components = scores @ Whitening.of(scores, np.ones(n)).axes[:, :max_factors]
        components /= np.linalg.norm(components, axis=0)
        counts = (np.flatnonzero(self._gains(components) > 0) + 1).tolist() if max_factors else []
        pvalue_without = cache(lambda count: self._pvalue_without(components[:, :count]))
        # If white noise is firmly rejected with the most factors removed, fewer will not help.
        if not counts or pvalue_without(counts[-1]) <= STRICTEST_ALPHA:
            return None
        count = next((count for count in counts if pvalue_without(count) >= subject.signif), None)
        # A white-noise component may lower BIC by chance. The remainder is then not rejected
        # with one component fewer either.
        if count is None or (count > 1 and pvalue_without(count - 1) >= subject.signif):
            return None
        return components[:, :count]

    def evidence(self, omitted: OmittedTermTests) -> Evidence:
        """Return the p-value of `adaptive_test` if factors explain its rejection, or else 1."""
        if self._components is None:
            return Evidence()
        loadings = self._components.T @ standard_scores(self.subject.sample.values)
        return Evidence(self.subject.whiteness.pvalue, int(np.sum(loadings**2, axis=0).argmax()))

    def proposal(self, omitted: OmittedTermTests) -> Proposal:
        """Propose to remove the principal components.

        A PCA gets more components, and data without regressors get a PCA. Any other model gets
        the components as regressors. The gain is that of the components' own lags.
        """
        subject = self.subject
        model = self.subject.model
        components = self._components
        assert components is not None
        count = components.shape[1]
        gain = float(np.maximum(self._gains(subject.projection.errors[:, :count]), 0.0).sum())
        if isinstance(model, Components):
            model = Components.of_data(model.data, model.count + count, **model.options)
        elif not (subject.sample.model or model.exog.size):
            model = Components.of_data(model.data, count)
        if model is not subject.model:
            components = model.exog.to_numpy()[:, -count:]
        columns = np.zeros((len(subject.tracer.rows), count))
        columns[subject.sample.time.rows] = components
        terms = subject.with_unique_names({f"factor {j + 1}": x for j, x in enumerate(columns.T)})
        factors = format_count(count, "common factor")
        removed = format_count(count, "principal component")
        action = f"Take out {removed}, and model those on their own"
        if model is subject.model:
            model = subject.with_terms(terms)
        finding = f"{factors}, which {'holds' if count == 1 else 'hold'} the dependence."
        series = self.evidence(omitted).series or 0
        return Proposal(gain, [[Change(model, finding, action, series, terms)]])

    def plot_data(self, change: Change) -> PlotData:
        """Return the principal components over time."""
        time = self.subject.sample.time
        columns = {name: column[time.rows] for name, column in change.terms.items()}
        return pd.DataFrame(columns, time.labels), "Principal component"
