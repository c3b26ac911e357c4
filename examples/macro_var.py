"""Check the residuals of two VARs on US output, consumption and investment."""

import numpy as np
import statsmodels.api as sm

import sm_whitenoise as wn

macro = sm.datasets.macrodata.load_pandas().data
levels = np.log(macro[["realgdp", "realcons", "realinv"]])
fits = {order: sm.tsa.VAR(levels).fit(order) for order in (1, 4)}
results = {order: wn.adaptive_test(fit) for order, fit in fits.items()}

print(results[1], end="\n\n")
print("p-values  adaptive_test  test_whiteness")
for order, fit in fits.items():
    portmanteau = fit.test_whiteness(nlags=10, adjusted=True)
    print(f"VAR({order})    {results[order].pvalue:13.4f}  {portmanteau.pvalue:14.4f}")
