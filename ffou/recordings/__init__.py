"""Beyond the paper: from a user's file or array to checked sweeps, as a `Recording`.

From a file, `reading` gets a list of `channels`, and `choosing` finds the potential and its current
among them. The list comes from `nwb`, from `acquisition` (with `abf` for a protocol), or for a
table from `delimited`, through `dialect`, `headings`, `columns`, `signals` and `tables` in turn.

From memory, `traces` takes arrays and the containers of other libraries, and `clocks` their times.
A data frame goes through `frames`, and shares `columns` and `signals` with the tables of files.
Those libraries are never imported: their objects are recognised by their attributes, which is why
they are typed as Any.

Both ways, `labels` reads names and units, and `timestamps` finds the grid behind rounded times.

Of a finished `Recording`, `current` finds the stimulus in its current.
"""

from .._loading import on_demand

__getattr__ = on_demand(__name__)
