"""The tables of a text file or a spreadsheet, whose numbers pandas parses."""

import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _args
from .._args import Array, Indices, Mask
from .._loading import import_optional
from . import labels
from .channels import MIN_SAMPLES, Channel
from .columns import MIN_ROWS, Column, Table, are_times
from .dialect import (
    GROUPING,
    MINUS,
    MISSING,
    Dialect,
    cell_with_a_unit,
    dialect_of,
    is_comment,
    rows_of,
    separator_of,
)
from .headings import headings_in
from .tables import channels_of

_OUTLIER_FACTOR = 3  # times the range, or the increment, of the rows that follow


def _numbers(text: Any, decimal: str) -> Any:
    """Cells as numbers, with their minus in front, behind, or as an accountant's brackets."""
    thousands = ",.".replace(decimal, "")
    text = text.str.replace(f"[{MINUS}]", "-", regex=True)
    text = text.str.replace(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", regex=True)
    text = text.str.replace(rf"(?<=\d)[{thousands}{GROUPING}](?=\d{{3}}(\D|$))", "", regex=True)
    return import_optional("pandas").to_numeric(text.str.replace(decimal, "."), errors="coerce")


def _seconds(text: Any) -> Any:
    """Dates or clock times as seconds from the earliest."""
    pd = import_optional("pandas")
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


def _parsed(number: int, cells: Any, decimal: str) -> tuple[Column, Any]:
    """A column of numbers, dates or words; and those of its cells that could not be parsed."""
    if cells.dtype.kind in "iuf":
        return Column(number, "", "", cells.to_numpy(float)), {}
    text = cells.astype("string").str.strip()
    text = text.mask(text.str.lower().isin(MISSING))
    is_date = bool(text.dropna().head(3).str.contains(r"\d:\d\d|^\d{4}-\d\d-").any())
    values = _seconds(text) if is_date else _numbers(text, decimal)
    if values.count() > text.count() / 2:
        column = Column(number, "", "", values.to_numpy(float, na_value=np.nan), is_date=is_date)
        return column, text[values.isna() & text.notna()]
    codes, words = text.factorize()
    return Column(number, "", "", np.where(codes < 0, np.nan, codes), words=tuple(words)), {}


def _body(
    lines: list[str], numbers: Sequence[int], dialect: Dialect, name: str
) -> tuple[list[Column], Mask]:
    """The columns from the first row of numbers on, and which of their rows are lines of text."""
    pd = import_optional("pandas")
    try:
        frame = pd.read_csv(
            io.BytesIO("\n".join(lines).encode()),
            sep=dialect.separator,
            decimal=dialect.decimal,
            header=None,
            names=range(1, dialect.width + 1),
            usecols=range(dialect.width),
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise ValueError(f"{name} is not one table of numbers ({error})") from None
    if len(frame) != len(lines):
        unclosed = next((k for k, line in enumerate(lines) if line.count('"') % 2), 0)
        raise ValueError(f"line {numbers[unclosed]} opens a quotation mark; close it, or delete it")
    parsed = [_parsed(number, cells, dialect.decimal) for number, cells in frame.items()]
    has_number = np.zeros(len(frame), bool)
    for column, _ in parsed:
        has_number |= ~np.isnan(column.values) & (not column.words)
    is_text = np.zeros(len(frame), bool)
    for column, unparsed in parsed:
        for row, cell in unparsed.items():
            if has_number[row] and not is_comment(lines[row]):
                raise ValueError(
                    f"line {numbers[row]}, column {column.number} holds {cell!r}, "
                    "which is no number; correct it, or leave the cell empty"
                )
            is_text[row] = True
    return [column for column, _ in parsed], is_text


def _runs(rows: Indices, breaks: Mask) -> list[Indices]:
    return np.split(rows, np.flatnonzero(breaks) + 1)


def _blocks(
    lines: list[str], columns: list[Column], is_text: Mask, is_title: Mask
) -> list[Indices]:
    """The rows of each block of numbers.

    A title ends a block, and so do other text and blank lines if they cut it into equal parts.
    Otherwise those are nothing, but a blank line in a single column is a missing sample.
    """
    is_blank = np.all([np.isnan(column.values) for column in columns], axis=0)
    is_blank[is_blank] = [not lines[row].strip(" \t,;|") for row in np.flatnonzero(is_blank)]
    filled = np.flatnonzero(~is_text & ~is_blank)
    blocks = []
    for rows in _runs(filled, np.diff(np.cumsum(is_title)[filled]) > 0):
        parts = _runs(rows, np.diff(rows) > 1)
        are_equal = len({len(part) for part in parts}) == 1
        if are_equal and len(parts[0]) >= MIN_ROWS:
            blocks += parts
        elif len(columns) == 1 and not are_equal:
            blocks.append(rows[0] + np.flatnonzero(~is_text[rows[0] : rows[-1] + 1]))
        elif len(rows):
            blocks.append(rows)
    return blocks


def _titles(header: list[str], body: list[str], is_text: Mask) -> Mask:
    """The lines of text that head a block: all but comments, unless a comment heads the first."""
    is_title = is_text.copy()
    if not any(line.startswith("#") for line in header):
        is_title[is_text] = [not body[row].startswith("# ") for row in np.flatnonzero(is_text)]
    return is_title


def _starts_with_outlier(head: Array) -> bool:
    """Whether the first of some rows is far from the others, as a table's size or rate would be."""
    if len(head) < MIN_ROWS or not np.isfinite(head[1:]).all():
        return False
    steps, spread = np.diff(head, axis=0), np.ptp(head[1:], axis=0)
    is_far = (np.abs(steps[0]) > _OUTLIER_FACTOR * spread) & (spread > 0)
    has_its_time = (steps > 0).all(axis=0) & (steps[0] <= _OUTLIER_FACTOR * steps[1])
    is_of_times = are_times(head[0][~np.isnan(head[0])])
    return bool(is_far.any() and not has_its_time.any() and not is_of_times)


def _location(lines: list[str], numbers: Sequence[int], first: int) -> str:
    """Where the block stands that begins at this index, in words."""
    before = lines[first - 1].strip()[:20] if first else ""
    return f"from line {numbers[first]}" + (f", after {before}" if before else "")


def _blocks_by_header(
    lines: list[str], dialect: Dialect, blocks: list[Indices]
) -> Iterator[tuple[list[tuple[str, str]], list[Indices]]]:
    """Each header's names and channels, with the blocks that stand under it.

    Text between two blocks is a new header if it gives a unit or names a time.
    """
    headings, end = headings_in(lines[: dialect.n_skipped], dialect), 0
    under: list[Indices] = []
    for rows in blocks:
        own = headings_in(lines[dialect.n_skipped + end : dialect.n_skipped + rows[0]], dialect)
        is_header = any(
            channel or labels.known_unit(labels.unit_in(name)) or labels.is_generic(name)
            for name, channel in own
        )
        if under and is_header and own != headings:
            yield headings, under
            headings, under = own, []
        under.append(rows)
        end = rows[-1] + 1
    yield headings, under


def _tables(text: str, name: str) -> Iterator[Table]:
    """A table for each header in a text whose lines end in a bare newline."""
    lines = text.rstrip("\n\x1a").split("\n")
    separator = separator_of(lines)
    lines, numbers = rows_of(lines, separator)
    dialect = dialect_of(lines, separator)
    if dialect is None:
        return
    body = lines[dialect.n_skipped :]
    _args.check_memory(name, len(text) / 2 + len(body) * (10 + 6 * dialect.width))  # and its cells
    columns, is_text = _body(body, numbers[dialect.n_skipped :], dialect, name)
    is_title = _titles(lines[: dialect.n_skipped], body, is_text)
    blocks, assumed = _blocks(body, columns, is_text, is_title), []
    numeric = [c.values for c in columns if not (c.words or np.isnan(c.values).all())]
    if not numeric:
        return
    head = np.column_stack([values[blocks[0][:MIN_SAMPLES]] for values in numeric])
    if _starts_with_outlier(head):
        assumed.append(f"line {numbers[dialect.n_skipped]}, {body[0][:40]!r}, holds no samples")
        blocks[0] = blocks[0][1:]

    for headings, under in _blocks_by_header(lines, dialect, blocks):
        rows = np.concatenate(under)
        named = [
            c._replace(name=name, unit=labels.unit_in(name), channel=channel, values=c.values[rows])
            for c, (name, channel) in zip(columns, headings, strict=True)
            if not np.isnan(c.values[rows]).all()
        ]
        long = [block for block in under if len(block) >= MIN_ROWS] or under
        places = {}
        for block in long:
            place = _location(lines, numbers, dialect.n_skipped + block[0])
            places[place if len(blocks) > 1 else ""] = np.searchsorted(rows, block)
        if any(not column.words for column in named):
            yield Table(named, places, assumed=tuple(assumed))


def _channels(
    texts: list[str], tables: list[Table], dt: float | None, time_unit: str | None
) -> list[Channel]:
    """The channels of the tables. If none can be used, units in the cells may be why."""
    channels = channels_of(tables, dt, time_unit)
    if all(sweep.defect for channel in channels for sweep in channel.sweeps):
        for text in texts:
            last_lines = text.rstrip().rsplit("\n", MIN_SAMPLES)[1:]
            cells = sorted(set(map(cell_with_a_unit, last_lines)) - {""})
            if len(cells) >= MIN_ROWS:  # a label, such as "100 pA", would repeat
                raise ValueError(
                    f"cells such as {cells[0]!r} hold a unit, and so are not read as numbers; "
                    "delete it there, and name it in the header, as in 'time (s)'"
                )
    return channels


def read_text(path: Path, encoding: str, dt: float | None, time_unit: str | None) -> list[Channel]:
    _args.check_memory(path.name, path.stat().st_size / 2)  # four copies of the text
    text = path.read_text(encoding, errors="replace").replace("\0", "")
    return _channels([text], list(_tables(text, path.name)), dt, time_unit)


def read_spreadsheet(path: Path, dt: float | None, time_unit: str | None) -> list[Channel]:
    """The channels of all sheets, but for those with too few rows to be more than notes."""
    pd = import_optional("pandas")
    import_optional("openpyxl")
    _args.check_memory(path.name, 8 * path.stat().st_size)  # each small cell becomes an object
    try:
        sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object, engine="openpyxl")
    except Exception as error:  # on a damaged file, the reader can fail in any way
        raise ValueError(f"{path.name} is damaged, or is no spreadsheet ({error!r})") from error
    texts = [
        sheet.to_csv(sep="\t", header=False, index=False, lineterminator="\n")
        for sheet in sheets.values()
    ]
    tables = [table for text in texts for table in _tables(text, path.name)]
    sizes = [len(table.columns[0].values) for table in tables]
    pairs = zip(tables, sizes, strict=True)
    tables = [table for table, size in pairs if size >= min(MIN_SAMPLES, max(sizes) / 20)]
    return _channels(texts, tables, dt, time_unit)
