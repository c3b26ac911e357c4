"""Every public test, in every kind and calibration."""

from functools import partial

import sm_whitenoise as wn

CALIBRATIONS = ["corrected", "published", "resampled"]
MAXIMA = ["sign", "pearson", "chang-yao-zhou", "tsay", "spearman", "kendall", "hoeffding"]


def _variants():
    for calibration in CALIBRATIONS:
        options = {"calibration": calibration, "n_resamples": 39}
        yield wn.fisher_test, options
        yield from ((wn.max_test, options | {"kind": kind}) for kind in MAXIMA)
        for kind in ("feng-liu-ma", "li-lam-yao-yao"):
            yield wn.sum_test, options | {"kind": kind}
        yield wn.spatial_sign_test, options
        if calibration != "published":
            for more in ({"standardize": "whiten"}, {"standardize": "none"}, {"nlags": "auto"}):
                yield wn.spatial_sign_test, options | more
    yield wn.spatial_sign_test, {"calibration": "spherical"}
    yield wn.adaptive_test, {}
    yield (
        wn.adaptive_test,
        {"calibration": "resampled", "n_resamples": 39, "weights": {"own lags": 1}},
    )
    yield wn.adaptive_test, {"nlags": "auto"}
    for kind in ("box-pierce", "ljung-box", "hosking", "li-mcleod"):
        yield wn.portmanteau_test, {"kind": kind}
    for kind in ("breusch-godfrey", "edgerton-shukur"):
        yield wn.lm_test, {"kind": kind}


EVERY_TEST = {
    " ".join([test.__name__, *(v for v in options.values() if isinstance(v, str))]): partial(
        test, **{"nlags": 2} | options
    )
    for test, options in _variants()
}
