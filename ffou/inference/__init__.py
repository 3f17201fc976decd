"""Beyond the paper: from a recording back to the model.

`whittle` is the estimator, which knows only arrays. `fitting` hands it a recording, and says what
the result means. `prediction` takes the cell as known, and asks about one trace.
"""

from .._loading import on_demand

__getattr__ = on_demand(__name__)
