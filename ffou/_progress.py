"""The progress bar of a long call. tqdm is imported only when one is shown."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._loading import import_optional

Show = Callable[[float], object]  # takes how much is done


@contextmanager
def progress_bar(total: int, unit: str, shown: bool) -> Iterator[Show]:
    """A context that gives a function to call with the number of units that are done."""
    if not shown:
        yield lambda n_done: None
        return
    with warnings.catch_warnings():
        # In a notebook without widgets it falls back on text, which is fine.
        warnings.filterwarnings("ignore", "IProgress not found")
        tqdm = import_optional("tqdm.auto", "progress=True").tqdm
    layout = "{l_bar}{bar}| {n:.10g}/{total} {unit} [{elapsed}<{remaining}]"
    parts = 100 if total < 10 else 1  # of a unit; a few long paths move the count by hundredths
    with tqdm(total=total, unit=unit, bar_format=layout, miniters=0) as bar:
        yield lambda n_done: bar.update(min(int(parts * n_done) / parts, total) - bar.n)
