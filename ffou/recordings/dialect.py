"""How a table was saved as text: its encoding, its separator, its decimal mark and its header.

All of it is found from the first lines. The body is the kind of row that is commonest there.
"""

import codecs
import csv
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from . import labels

MINUS = "−–‒—"
GROUPING = " \u00a0\u202f\u2009'’"  # between thousands
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}

_BLANKS = r"\s+"
_SEPARATORS = "\t", ";", ",", "|", _BLANKS
_NUMBER = re.compile(
    rf"[-+({MINUS}]?(inf|Inf|(\d+([.,{GROUPING}]\d{{3}})*([.,]\d*)?|[.,]\d+)([eE][-+{MINUS}]?\d+)?)"
    rf"[-){MINUS}]?"
)
_HEAD = 400  # lines from which the dialect is found


class Dialect(NamedTuple):
    separator: str
    decimal: str
    n_skipped: int  # lines before the body
    width: int  # columns of the body


def encoding_of(path: Path) -> str | None:
    """The encoding, or None if the file is not text. Legacy code pages mostly agree on µ."""
    with path.open("rb") as file:
        head = file.read(2**16)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        encoding, text = "cp1252", head.decode("cp1252", "replace")
    return None if re.search(r"[\x00-\x08\x0e-\x19]", text) else encoding


def _cells(line: str, separator: str) -> list[str]:
    if separator == _BLANKS:  # a unit in brackets belongs to the name before it
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s+[(\[]\S*[)\]])?', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a very long line, in which this is not the separator
        cells = [line]
    return [cell.strip() for cell in cells]


def is_remark(line: str) -> bool:
    """Whether a line is a comment or a setting such as ``Range=``, whatever numbers follow."""
    return bool(re.match(r'[#%/]+\s|"?\w+=("|\s|[,;]|$)', line))


def _kinds(cells: list[str]) -> str:
    """A letter for each cell: a number, a clock time, a word, or nothing."""

    def kind(cell: str) -> str:
        if cell.lower() in MISSING:
            return "_"
        if _NUMBER.fullmatch(cell):
            return "n"
        return "t" if re.search(r"\d:\d\d|^\d{4}-\d\d-\d\d$", cell) else "w"

    if cells and cells[0].endswith("="):
        return "w"
    return "".join(map(kind, cells)).rstrip("_")


def _is_like(kinds: str, body: str) -> bool:
    """Whether a row has the body's kinds of cell, where neither is empty."""
    pairs = zip(kinds, body, strict=False)
    agree = all(ours == theirs or "_" in (ours, theirs) for ours, theirs in pairs)
    return agree and "n" in kinds and not kinds[len(body) :].count("w")


def _is_one_column_with_decimal_commas(rows: list[list[str]]) -> bool:
    """Whether the commas are decimal marks. Of two whole columns, the first would count upwards."""
    body = [cells for cells in rows if _kinds(cells) == "nn"]
    if not body or not all(whole[1:].isdigit() or whole.isdigit() for whole, *_ in body):
        return False
    wholes = [whole for whole, *_ in body]
    return all(cells[1].isdigit() for cells in body) and len(set(wholes)) < len(wholes)


def _commonest_row(kinds: list[str]) -> str:
    """The commonest kind of row that holds a number; "" if none does."""
    counts = Counter(row for row in kinds if "n" in row)
    return max(counts, key=counts.__getitem__, default="")


def _separator(samples: list[list[str]]) -> str:
    """The first separator that gives several columns, in any of some samples of lines."""

    def n_columns(separator: str) -> int:
        kinds = ([_kinds(_cells(line, separator)) for line in lines] for lines in samples)
        return max(len(_commonest_row(rows)) for rows in kinds)

    best = max(_SEPARATORS, key=lambda separator: min(n_columns(separator), 2))
    rows = [_cells(line, ",") for line in samples[0]]
    return "\t" if best == "," and _is_one_column_with_decimal_commas(rows) else best


def _decimal_mark(rows: list[list[str]]) -> str:
    """The commoner last mark. One before three digits may part thousands, so it counts less."""
    votes = {".": 0.0, ",": 0.0}
    for cell in (cell for cells in rows for cell in cells if _NUMBER.fullmatch(cell)):
        if last := re.search(r"([.,])(\d+)([eE].*|\D)?$", cell):
            votes[last[1]] += 0.01 if len(last[2]) == 3 else 1
    return max(votes, key=votes.__getitem__)


def _only_numbers_the_columns(row: list[str], following: list[str]) -> bool:
    """Whether a row is 0, 1, 2, ..., as pandas heads columns without a name."""
    cells = [cell for cell in row if cell]
    counts = any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))
    return counts and not all(cell.isdigit() for cell in following if cell)


def _is_a_spoilt_row(cells: list[str], following: list[str], body: str) -> bool:
    """Whether a row with a word in it is of the body: it has a value where the body has one.

    A whole number may as well be a setting, unless it opens both this row and the following.
    """
    if len(cells) < len(body) or labels.names_a(labels.TIME, cells[0]):
        return False
    pairs = zip(cells, _kinds(cells), body, strict=False)
    has_value = any(
        kind == usual and kind in "nt" and not cell.isdigit() for cell, kind, usual in pairs
    )
    return has_value or (cells[0].isdigit() and following[0].isdigit() and "w" in _kinds(cells))


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    """A cell for each column, or none. A header in a comment may have a separator of its own."""
    line = re.sub(r"^[#%/][#%/\s]*", "", line)
    attempts = [_cells(line, other) for other in (separator, *_SEPARATORS)]
    if separator != _BLANKS and len(attempts[0]) >= width > 1:  # any further columns are empty
        return attempts[0][:width]
    if width == 1 and any(attempts[0][1:]):
        return []
    attempts.insert(1, re.split(r"\s{2,}", line.strip()))
    if len(attempts[0]) == width - 1 and separator != _BLANKS:  # R gives its row labels no name
        attempts.append(["", *attempts[0]])
    fitting = (cells for cells in attempts if len(cells) >= width and not any(cells[width:]))
    return next(fitting, attempts[0] if len(attempts[0]) > width > 1 else [])[:width]


def _names(header: list[list[str]], width: int) -> list[str]:
    """The columns' names: the header's last row, with the one before if it holds only units."""
    if not header:
        return [""] * width
    last = header[-1]
    filled = [cell for cell in last if cell.lower() not in MISSING]
    others = [cell for cell in filled if not labels.known_unit(cell)]
    if len(header) == 1:  # a lone "V" is a name, but beside "s" it is a unit
        are_names = others or filled in (["V"], ["v"])
        return last if are_names else [cell and f"({cell})" for cell in last]
    if 2 * len(others) > len(filled) or any(map(labels.is_only_a_kind, others)):
        return last
    pairs = zip(header[-2], last, strict=True)
    return [f"{name} ({unit.strip('()[]')})" if unit in filled else name for name, unit in pairs]


def headings_in(lines: list[str], dialect: Dialect) -> list[tuple[str, str]]:
    """The name of each column with its unit, and its channel if the header states one.

    Axon and LabChart state channels in a setting, which has a cell for each column but the times.
    """
    settings, header = {}, []
    for line in lines:
        key, *cells = _cells(line.rstrip(" \t,;"), dialect.separator) or [""]
        row = _header_cells(line, dialect.separator, dialect.width)
        if key.endswith("="):
            settings[key] = ([""] * dialect.width + cells)[-dialect.width :]
        elif re.search(r"[^\W\d]", "".join(row)):  # numbers alone name nothing
            header.append(row)
    blank = [""] * dialect.width
    if titles := settings.get("ChannelTitle="):
        units = [unit.strip("*") for unit in settings.get("UnitName=", blank)]
        return [(f"{t} ({u})" if u else t, t) for t, u in zip(titles, units, strict=True)]
    return list(zip(_names(header, dialect.width), settings.get("Signals=", blank), strict=True))


def dialect_of(lines: list[str]) -> Dialect | None:
    """The dialect of a text, or None if its first lines hold no table of numbers."""
    later = lines[_HEAD :: len(lines) // 8 + 1]  # a column may be empty at first
    lines = lines[:_HEAD]
    while len(lines) > 8 and sum(map(len, lines)) > 1000 * _HEAD:  # a row may be a whole sweep
        lines = lines[: len(lines) // 2]
    separator = _separator([lines[len(lines) // 2 :], later])
    rows = [_cells(line, separator) for line in lines]
    kinds = [_kinds(cells) for cells in rows]
    body = _commonest_row(kinds)
    filled = [number for number, k in enumerate(kinds) if k]
    runs = (filled[k : k + 3] for k in range(len(filled)))  # the body starts with three
    run = next((run for run in runs if all(_is_like(kinds[k], body) for k in run)), None)
    if run is None:
        return None
    start = run[0] + (len(run) > 1 and _only_numbers_the_columns(rows[run[0]], rows[run[1]]))
    while start and _is_a_spoilt_row(rows[start - 1], rows[start], body):
        start -= 1

    rows = rows[start:] + [_cells(line, separator) for line in later]
    width = max(len(k) for k in map(_kinds, rows) if _is_like(k, body))
    return Dialect(separator, _decimal_mark(rows), start, width)
