"""Tables of results. pandas is imported only when one is asked for."""

from typing import TYPE_CHECKING, Any, TypeAlias

from ._loading import import_optional

if TYPE_CHECKING:
    import pandas

Frame: TypeAlias = "pandas.DataFrame"


def frame(data: Any, **units: str) -> Frame:
    """A table of columns or of rows, with the known units of its columns in `attrs`."""
    table = import_optional("pandas", "to_frame").DataFrame(data)
    table.attrs["units"] = {name: unit for name, unit in units.items() if unit and name in table}
    return table
