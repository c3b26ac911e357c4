"""The causes of a failure. A new one is a module here, and a line in this list."""

from .breaks import Breaks
from .cause import Cause
from .factors import Factors
from .lags import Lags
from .outliers import Outliers
from .season import Seasons
from .trend import Trend

# In the order of the report.
CAUSES: list[type[Cause]] = [Lags, Seasons, Breaks, Trend, Outliers, Factors]
