"""The adapter for statsmodels' principal components."""

from typing import Any

import numpy as np
import pandas as pd

from ..._kernels.regression.design import Design, projected_out
from ..._util.remarks import note
from ..._util.words import counted
from ..extract import Extract
from ..timeline import Timeline


def from_components(fit: Any) -> Extract:
    """What the components leave of each series, with the components as its regressors."""
    data, factors = np.asarray(fit.data, dtype=float), np.asarray(fit.factors, dtype=float)
    (n, p), count = data.shape, factors.shape[1]
    if np.isnan(data).any():
        raise ValueError(
            "This PCA was fitted to data with missing values. Pass the data themselves, with its "
            "factors as exog, which keeps the gaps."
        )
    if count >= min(n - 4, p):
        raise ValueError(
            f"This PCA has {count} components for {n} rows of {p} series, so it leaves nothing to "
            "test. Fit it with fewer, as in PCA(data, ncomp=3)."
        )
    labelled = isinstance(fit.factors, pd.DataFrame)
    design = Design(np.column_stack([np.ones(n), factors]))
    names = tuple(fit.loadings.index) if labelled else tuple(range(p))
    return Extract(
        projected_out(data - data.mean(axis=0), design.basis),
        data,
        names,
        Timeline.of(fit.factors.index if labelled else None, n),
        f"PCA({count})",
        note(f"Tested what is left after {counted(count, 'principal component')}."),
        design,
        inputs=((data, names),),
    )
