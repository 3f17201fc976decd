"""Warnings that point at the user's line, however deep in the package they arise."""

import inspect
import warnings

_NOT_THE_USER = ("ffou", "dataclasses")  # dataclasses.replace builds a Process for the user


class GridWarning(UserWarning):
    """The time step is so coarse that the result may be biased. See the chapter :doc:`grid-bias`.

    Parameters
    ----------
    message : str
        The cause and the remedy.
    dt : float
        The time step that it suggests, which is also its attribute ``dt``.
    """

    def __init__(self, message: str, dt: float = float("nan")) -> None:
        super().__init__(message)
        self.dt = dt


def warn(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
