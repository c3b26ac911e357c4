"""The causes of a rejection that `explain` considers.

`cause.py` defines their common interface. Each of `lags.py`, `season.py`, `breaks.py`,
`trend.py`, `outliers.py` and `factors.py` implements one cause. To add a cause, write a
subclass of `Cause` in a new module and list it in `CAUSES`.
"""

from .breaks import Breaks
from .cause import Cause
from .factors import Factors
from .lags import Lags
from .outliers import Outliers
from .season import Seasons
from .trend import Trend

# The report lists the causes in this order.
CAUSES: list[type[Cause]] = [Lags, Seasons, Breaks, Trend, Outliers, Factors]
