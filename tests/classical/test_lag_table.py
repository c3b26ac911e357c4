"""The classical tests, lag by lag."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import varma


@pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
def test_lag_table_equals_statsmodels_and_the_reference(macro3):
    fit = VAR(macro3).fit(2)
    table = wn.lag_table(fit, 5)
    assert table.lm[:3].tolist() == approx([15.845433, 18.047063, 18.697506])
    assert table.lm_pvalue.tolist() == approx(stats.chi2.sf(table.lm, 9))
    assert table.portmanteau_pvalue.isna().tolist() == [True, True, False, False, False]
    for lag in (3, 5):
        theirs = fit.test_whiteness(lag, adjusted=True)
        assert table.loc[lag].tolist()[:3] == approx(
            [theirs.test_statistic, theirs.df, theirs.pvalue]
        )
    pd.testing.assert_frame_equal(wn.lag_table(fit.resid, 5, model_df=2), table.iloc[:, :3])
    assert wn.portmanteau_test(fit.resid, 5, model_df=2).pvalue == approx(
        table.portmanteau_pvalue[5]
    )


VAR2 = varma(200, [0.4 * np.eye(3), 0.35 * np.eye(3)], law="t", rng=0)


def test_model_df_is_checked():
    fit = VAR(VAR2).fit(2)
    for data, options, message in [
        (fit, {"model_df": 2}, "counted already"),
        (fit.resid, {"model_df": -1}, "at least 0"),
        (fit.resid, {"model_df": 3, "nlags": 3}, "nlags=4 or more"),
    ]:
        with pytest.raises(ValueError, match=message):
            wn.portmanteau_test(data, **options)
