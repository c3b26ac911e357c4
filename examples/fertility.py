"""Test 192 series of 51 years each: a table too wide for the Portmanteau test.

The data are the World Bank's fertility rates, which ship with statsmodels.
"""

import numpy as np
import pandas as pd
import statsmodels.api as sm

import sm_whitenoise as wn

rates = sm.datasets.fertility.load_pandas().data.set_index("Country Name")
rates = rates.loc[:, "1960":"2011"].dropna().T.astype(float)
rates.index = pd.PeriodIndex(rates.index, freq="Y")
growth = np.log(rates).diff().dropna()

# Fertility changes slowly, so its growth is far from white noise. Shuffling the years removes
# that dependence. A useful test rejects the first table and not the second.
shuffled = growth.sample(frac=1, random_state=0).set_axis(growth.index)

print("Growth of fertility: {} years, {} countries\n".format(*growth.shape))
print(f"{'p-value':18}{'as observed':>13}{'shuffled':>13}")
tests = {
    "test_whiteness": lambda table: sm.tsa.VAR(table).fit(0).test_whiteness(10, adjusted=True),
    "spatial_sign_test": wn.spatial_sign_test,
    "adaptive_test": wn.adaptive_test,
}
for name, test in tests.items():
    try:
        cells = [f"{test(table).pvalue:.2g}" for table in (growth, shuffled)]
    except np.linalg.LinAlgError:
        cells = ["cannot run"] * 2
    print(f"{name:18}{cells[0]:>13}{cells[1]:>13}")
print("test_whiteness inverts a singular covariance matrix here, so its p-values mean nothing.")

share = wn.predictability(growth, nlags=1).out_of_sample
print(f"\nHow much? Last year's growth removes {share:.0%} of the squared forecast errors.")
print(f"Where? Most clearly in {wn.diagnose(growth).by_series.own_pvalue.idxmin()}.")
