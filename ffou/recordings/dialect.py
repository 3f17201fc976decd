"""How a table was saved as text: its encoding, its separator, its decimal mark and its header.

All of it is found from the first lines. The body is the kind of row that is commonest there.
"""

import codecs
import csv
import re
from collections import Counter
from typing import NamedTuple

from . import labels

BLANKS = r"\s+"
MINUS_SIGNS = "−–‒—"
GROUPING = " \u00a0\u202f\u2009'’"  # between thousands
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}

_SEPARATORS = "\t", ";", ",", "|", BLANKS
_NUMBER = re.compile(
    rf"[-+{MINUS_SIGNS}]?(\d[\d.,{GROUPING}]*|[.,]\d+)([eE][-+{MINUS_SIGNS}]?\d+)?"
)
_CLOCK_TIME = re.compile(r".*\d:\d\d.*|\d{4}-\d\d-\d\d")
_COMMENT = "#%/ \t"
_RUN = 3  # rows like the body's, with which it starts


def encoding_of(head: bytes) -> str | None:
    """None if the file is not text. A legacy code page matters only for µ, where most agree."""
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
    if separator == BLANKS:  # a unit in brackets belongs to the name before it
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s+[(\[]\S*[)\]])?', line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _kinds(cells: list[str]) -> str:
    """A letter for each cell: a number, a clock time, a word, or nothing."""

    def kind(cell: str) -> str:
        if cell.lower() in MISSING:
            return "_"
        if _NUMBER.fullmatch(cell):
            return "n"
        return "t" if _CLOCK_TIME.fullmatch(cell) else "w"

    return "".join(map(kind, cells)).rstrip("_")


def _is_like(kinds: str, body: str) -> bool:
    pairs = zip(kinds, body, strict=False)
    agree = all(ours == theirs or "_" in (ours, theirs) for ours, theirs in pairs)
    return agree and "n" in kinds and not kinds[len(body) :].count("w")


def _is_one_column_with_decimal_commas(rows: list[list[str]]) -> bool:
    """Rather than two columns of whole numbers, of which the first would count upwards."""
    body = [cells for cells in rows if _kinds(cells) == "nn"]
    if not body or not all(whole[1:].isdigit() or whole.isdigit() for whole, *_ in body):
        return False
    wholes = [whole for whole, *_ in body]
    return all(cells[1].isdigit() for cells in body) and len(set(wholes)) < len(wholes)


def _commonest_row(kinds: list[str]) -> str:
    """Among those that hold a number; "" if none does."""
    counts = Counter(row for row in kinds if "n" in row)
    return max(counts, key=counts.__getitem__, default="")


def _separator(lines: list[str]) -> str:
    """The first that gives several columns of which one holds numbers, or else one column."""

    def n_columns(separator: str) -> int:
        return len(_commonest_row([_kinds(_cells(line, separator)) for line in lines]))

    best = max(_SEPARATORS, key=lambda separator: min(n_columns(separator), 2))
    if best == "," and _is_one_column_with_decimal_commas([_cells(line, ",") for line in lines]):
        return "\t"
    return best


def _decimal_mark(rows: list[list[str]]) -> str:
    """A mark before exactly three digits could also stand between thousands, so it counts less."""
    votes = {".": 0.0, ",": 0.0}
    for cell in (cell for cells in rows for cell in cells if _NUMBER.fullmatch(cell)):
        if last := re.search(r"([.,])(\d+)([eE].*)?$", cell):
            votes[last[1]] += 0.01 if len(last[2]) == 3 else 1
    return max(votes, key=votes.__getitem__)


def _only_numbers_the_columns(row: list[str], following: list[str]) -> bool:
    """As pandas does for columns without a name."""
    cells = [cell for cell in row if cell]
    counts = any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))
    return counts and not all(cell.isdigit() for cell in following if cell)


def _is_a_spoilt_row(cells: list[str], body: str) -> bool:
    """Of the body, rather than the header. It has a value where the body has one."""
    pairs = zip(cells, _kinds(cells), body, strict=False)
    has_value = any(
        kind == usual and kind in "nt" and not cell.isdigit() for cell, kind, usual in pairs
    )
    return has_value and len(cells) >= len(body) and not labels.names_a(labels.TIME, cells[0])


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    """A header in a comment may have another separator than the body."""
    line = line.lstrip(_COMMENT) if line.startswith(tuple(_COMMENT.strip())) else line
    attempts = [_cells(line, other) for other in (separator, *_SEPARATORS)]
    if separator != BLANKS and len(attempts[0]) >= width > 1:  # any further columns are empty
        return attempts[0][:width]
    attempts.insert(1, re.split(r"\s{2,}", line.strip()))
    if len(attempts[0]) == width - 1 and separator != BLANKS:  # R gives its row labels no name
        attempts.append(["", *attempts[0]])
    fitting = (cells for cells in attempts if len(cells) >= width and not any(cells[width:]))
    return next(fitting, attempts[0] if len(attempts[0]) > width > 1 else [])[:width]


class Dialect(NamedTuple):
    separator: str
    decimal: str
    n_skipped: int  # lines before the body
    names: list[str]  # with their units; "" where there is none
    signals: list[str]  # in an Axon text file, the channel to which each column belongs


def _names(header: list[list[str]], width: int) -> list[str]:
    """From the last row of the header, and the one before if the last holds only units."""
    if not header:
        return [""] * width
    last = header[-1]
    n_units = sum(bool(labels.known_unit(cell)) for cell in last)
    if not n_units or n_units < sum(map(bool, last)) / 2:
        return last
    if len(header) == 1:  # a lone "V" is a name, but beside "s" it is a unit
        is_name = [cell.lower() in labels.TIME for cell in last]
        return last if any(is_name) or last in (["V"], ["v"]) else [f"({cell})" for cell in last]
    if not labels.TIME.isdisjoint(cell.lower() for cell in last):
        return last
    pairs = zip(header[-2], last, strict=True)
    return [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]


def dialect_of(lines: list[str]) -> Dialect | None:
    """None if these first lines hold no table of numbers."""
    separator = _separator(lines[len(lines) // 2 :])
    rows = [_cells(line, separator) for line in lines]
    kinds = [_kinds(cells) for cells in rows]
    body = _commonest_row(kinds)
    filled = [number for number, k in enumerate(kinds) if k]
    runs = (filled[k : k + _RUN] for k in range(len(filled)))
    run = next((run for run in runs if all(_is_like(kinds[k], body) for k in run)), None)
    if run is None:
        return None
    start = run[0] + (len(run) > 1 and _only_numbers_the_columns(rows[run[0]], rows[run[1]]))
    while start and _is_a_spoilt_row(rows[start - 1], body):
        start -= 1

    width = max(len(k) for k in kinds[start:] if _is_like(k, body))
    header = [_header_cells(line, separator, width) for line in lines[:start]]
    header = [cells for cells in header if re.search(r"\w", "".join(cells))]
    signals = next((cells for cells in header if cells[0].startswith("Signals=")), [])
    return Dialect(separator, _decimal_mark(rows[start:]), start, _names(header, width), signals)
