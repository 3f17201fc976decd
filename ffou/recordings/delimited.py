"""The named columns of numbers in a text file or a spreadsheet, read by pandas."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .. import _args
from .._args import Array
from .channels import library
from .dialect import GROUPING, MINUS_SIGNS, MISSING, Dialect, dialect_of, encoding_of

_HEAD_BYTES, _HEAD_LINES = 2**16, 400
_FLOATS_A_CELL = 6  # pandas' own copies, and ours
_FLOATS_A_ZIPPED_BYTE = 8  # a cell of a spreadsheet takes some ten bytes, and becomes an object


class Column(NamedTuple):
    name: str
    signal: str  # the channel to which it belongs, if the file says
    values: Array
    is_clock: bool = False  # it held dates or clock times, and now holds seconds


def text_encoding(path: Path) -> str | None:
    with path.open("rb") as file:
        return encoding_of(file.read(_HEAD_BYTES))


def _numbers(text: Any, decimal: str) -> Any:
    thousands = ",.".replace(decimal, "")
    text = text.str.replace(f"[{MINUS_SIGNS}]", "-", regex=True)
    text = text.str.replace(rf"(?<=\d)[{thousands}{GROUPING}](?=\d{{3}}(\D|$))", "", regex=True)
    return library("pandas", "tables").to_numeric(text.str.replace(decimal, "."), errors="coerce")


def _seconds(text: Any) -> Any:
    """From the first clock time on."""
    pd = library("pandas", "tables")
    text = text.str.replace(r"(?<=:\d\d),", ".", regex=True)
    first = text.dropna().iloc[0]
    if re.fullmatch(r"(\d+ days? )?\d+:\d\d(:\d\d)?(\.\d*)?", first):
        times = pd.to_timedelta(text if first.count(":") == 2 else "0:" + text, errors="coerce")
        midnights = (times.diff() < -pd.Timedelta(hours=23)).cumsum()
        times += pd.to_timedelta(midnights, "D")
    else:
        style = "ISO8601" if re.match(r"\d{4}-", first) else "mixed"
        times = pd.to_datetime(text, format=style, errors="coerce", utc=True)
    return (times - times.min()).dt.total_seconds()


def _columns(frame: Any, dialect: Dialect) -> Iterator[Column]:
    """Columns of words are left out, and so are rows of words, such as a repeated header."""
    parsed, unread, clocks = {}, {}, set()
    for number, cells in frame.items():
        if cells.dtype.kind in "iuf":
            parsed[number] = cells
            continue
        text = cells.astype("string").str.strip()
        text = text.mask(text.str.lower().isin(MISSING))
        if text.dropna().head(3).str.contains(r"\d:\d\d|^\d{4}-\d\d-").any():
            clocks.add(number)
        values = _seconds(text) if number in clocks else _numbers(text, dialect.decimal)
        if values.count() > text.count() / 2:
            parsed[number], unread[number] = values, text[values.isna() & text.notna()]

    arrays = {k: values.to_numpy(float, na_value=np.nan) for k, values in parsed.items()}
    has_numbers = np.any([~np.isnan(values) for values in arrays.values()], axis=0)
    if len(arrays) == 1:  # then an empty row may be a missing sample
        has_numbers = np.ones(len(frame), bool)
        for text in unread.values():
            has_numbers[text.index] = False
    for number, text in unread.items():
        for row, cell in text[has_numbers[text.index]].head(1).items():
            line = dialect.n_skipped + row + 1
            raise ValueError(f"line {line}, column {number + 1} holds {cell!r}, which is no number")
    for number, values in arrays.items():
        if not np.isnan(values).all():
            signal = dialect.signals[number] if dialect.signals else ""
            yield Column(dialect.names[number], signal, values[has_numbers], number in clocks)


def _read(file: IO[str], size: int, name: str) -> list[Column]:
    """`file` has universal newlines, and about `size` characters."""
    lines = [line.rstrip("\n\x1a") for _, line in zip(range(_HEAD_LINES), file, strict=False)]
    dialect = dialect_of(lines)
    if dialect is None:
        return []
    n_lines = size / np.mean([len(line) + 1 for line in lines[dialect.n_skipped :]])
    _args.fits(name, _FLOATS_A_CELL * n_lines * len(dialect.names))

    pd = library("pandas", "tables")
    file.seek(0)
    for _ in range(dialect.n_skipped):
        file.readline()
    numbers = range(len(dialect.names))
    try:
        frame = pd.read_csv(
            file,
            sep=dialect.separator,
            decimal=dialect.decimal,
            header=None,
            names=numbers,
            usecols=numbers,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise ValueError(f"{name} is not one table of numbers ({error})") from None
    return list(_columns(frame, dialect))


def read_text(path: Path, encoding: str) -> list[list[Column]]:
    """One table."""
    with path.open(encoding=encoding, errors="replace") as file:
        return [_read(file, path.stat().st_size, path.name)]


def read_spreadsheet(path: Path) -> list[list[Column]]:
    """A table for each sheet."""
    pd = library("pandas", "tables")
    library("openpyxl", "tables")
    _args.check_memory(path.name, _FLOATS_A_ZIPPED_BYTE * path.stat().st_size)
    try:
        sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object, engine="openpyxl")
    except Exception as error:  # on a damaged file, the reader can fail in any way
        raise ValueError(f"{path.name} is damaged, or is no spreadsheet ({error!r})") from error
    texts = [sheet.to_csv(sep="\t", header=False, index=False) for sheet in sheets.values()]
    return [_read(io.StringIO(text, newline=None), len(text), path.name) for text in texts]
