"""Text to rows of cells: finding the delimiter, and splitting on it."""

import csv
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.limits import SPARE_LINES, enforce
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text.grid import TextRows, gather
from ldexplorer.tables.reading._text.notation import COMMENT_MARKS, is_number, is_plain_number

_SIGNS = ("\t", ";", ",", "|")
_WORDS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": "whitespace"}
_MOST_UNCLOSED = 200
_WIDEST = 5000  # How far along a line the positions of aligned columns are looked for.
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 50_000


def split_text(text: str, reading: Reading) -> TextRows:
    if re.match(r"\s*<(!doctype|!--|html|\?xml|table|svg|[\w:]+[^<>\n]*>\s*<)", text[:200], re.I):
        raise ValueError("This is a web page or XML, not a table. Save the table as CSV.")
    enforce(reading.limits, rows=text.count("\n") - SPARE_LINES)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.I):
        text = text[declared.end() :]
    if "delimiter" in reading.options:
        delimiter = _checked(reading.options["delimiter"])
    else:
        delimiter = _checked(declared[1]) if declared else _detect(text, reading)
    reading.detected["delimiter"] = delimiter
    if len(delimiter) == 1:
        enforce(reading.limits, cells=text.count(delimiter))
    elif len(text) > 2 * reading.limits.cells:
        solid = np.frombuffer(text.encode(), np.uint8) > ord(" ")
        enforce(reading.limits, cells=int(np.count_nonzero(solid[:-1] > solid[1:])))
    grid = _split(text, delimiter, reading)
    if delimiter == "whitespace" and "delimiter" not in reading.options:
        return _aligned_after_all(text, grid, reading) or grid
    if delimiter == "\t" and "\t\t" in text and _tabs_are_padding(grid):
        reading.notes.append("Repeated tabs were read as one.")
        return _split(re.sub("\t+", "\t", text), delimiter, reading)
    return grid


def _aligned_after_all(text: str, grid: TextRows, reading: Reading) -> TextRows | None:
    """The sample that chose whitespace may have missed the rows with a blank or a spaced cell."""
    width = np.bincount(grid.filled, grid.filled).argmax()
    odd = grid.lines[(grid.filled != width) & (grid.filled > 1)]
    if not len(odd) or '"' in text:
        return None
    lines = text.split("\n")
    late = [lines[line - 1] for line in odd[:: len(odd) // 50 + 1] if line > _SAMPLE_LINES // 2]
    sample = "\n".join([*_sample(text)[: _SAMPLE_LINES // 2], *late])
    if not late or _detect(sample, Reading()) != "aligned":
        return None
    aligned = _split(text, "aligned", reading)
    if np.bincount(aligned.lengths).argmax() != width:
        return None
    reading.detected["delimiter"] = "aligned"
    return aligned


def split_again(grid: TextRows, reading: Reading) -> TextRows:
    """Split a CSV file that a spreadsheet opened into a single column and saved so."""
    rows = grid.filled_rows()
    if len(rows) < 2 or grid.filled_from(1).any() or "delimiter" in reading.options:
        return grid
    sample = grid.column(0, rows[:20]).to_pylist()
    fits = [_fit(sample, sign) for sign in ",;"]
    splits_well = any(fit.width > 1 and fit.regular == 1 and fit.numbers for fit in fits)
    if any(map(is_number, sample)) or not splits_well:
        return grid
    reading.notes.append("Each row was one cell of delimited text, which was split into columns.")
    return split_text("\n".join(grid.column(0, np.arange(len(grid.lines))).to_pylist()), reading)


def _checked(delimiter: object) -> str:
    name = "whitespace" if delimiter == " " else _WORDS.get(str(delimiter), str(delimiter))
    if name not in ("whitespace", "aligned", "none") and (len(name) != 1 or name in '"\n\r'):
        raise ValueError(
            f"{quoted(delimiter)} is not a delimiter. Give one character, or tab, whitespace, "
            "aligned or none."
        )
    return name


def _tabs_are_padding(grid: TextRows) -> bool:
    """Whether rows differ in their count of tabs, yet all have the same count of values."""
    rows = np.flatnonzero(grid.filled > 1)
    if len(rows) < 2 or np.ptp(grid.filled[rows]) > 0:
        return False
    ends = grid.filled_from(int(grid.filled[rows[0]]))[rows]
    return bool(np.ptp(grid.lengths[rows]) > 0 and ends.any())


def _split(text: str, delimiter: str, reading: Reading) -> TextRows:
    if delimiter == "aligned":
        return TextRows(gather(_split_aligned(text.split("\n"))))
    if '"' in text:
        numbers: list[int] = []
        rows = gather(_quoted_rows(text.split("\n"), delimiter, numbers, reading))
        return TextRows(rows, np.array(numbers))
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    if delimiter == "whitespace":
        return TextRows(pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines)))
    return TextRows(pc.split_pattern(lines, "\n" if delimiter == "none" else delimiter))


def _split_aligned(lines: list[str]) -> Iterator[list[str]]:
    """Split at the positions that are blank in every row of data. Cells may hold spaces."""
    lines = [line.expandtabs() for line in lines]
    spans = _column_spans(lines)
    borders = [(left[1] + right[0]) / 2 for left, right in pairwise(spans)]
    for line in lines:
        phrases = re.split(" {2,}", line.strip())
        if len(phrases) == len(spans) or line.lstrip().startswith("#"):
            yield phrases
        elif len(words := line.split()) == len(spans) and not any(map(is_number, words)):
            yield words
        else:
            cells: list[list[str]] = [[] for _ in range(len(borders) + 1)]
            for word in re.finditer(r"\S+", line):
                cells[bisect_right(borders, sum(word.span()) / 2)].append(word[0])
            yield [" ".join(cell) for cell in cells]


def _column_spans(lines: list[str]) -> list[tuple[int, int]]:
    used = np.zeros(_WIDEST + 2, bool)
    for line in lines[:: len(lines) // 5000 + 1]:
        words = list(re.finditer(r"\S+", line[:_WIDEST]))
        numbers = sum(is_number(word[0]) for word in words)
        is_data = numbers * 2 > len(words) or (numbers and "  " in line.strip())
        if is_data and not line.lstrip().startswith("#"):
            for word in words:
                used[word.start() + 1 : word.end() + 1] = True
    edges = np.flatnonzero(np.diff(used)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Any:
    if delimiter == "whitespace":
        lines = (line.replace("\t", " ").strip() for line in lines)
    sign = {"whitespace": " ", "aligned": " ", "none": "\x1f"}.get(delimiter, delimiter)
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=sign, skipinitialspace=True, strict=strict)


def _allow_long_cells(lines: list[str]) -> None:
    """Outlines of map regions pass csv's limit on a cell, which can only be set for the process."""
    csv.field_size_limit(max(csv.field_size_limit(), max(map(len, lines)) + 1))


def _quoted_rows(
    lines: list[str], delimiter: str, numbers: list[int], reading: Reading
) -> Iterator[list[str]]:
    """Yield the rows, appending each one's line to `numbers`."""
    _allow_long_cells(lines)
    lines.append("")  # So that a quote left open on the last line runs over, as others do.
    done, unclosed = 0, []
    while done < len(lines):
        start, reader = done, _reader(islice(lines, done, None), delimiter)
        try:
            for row in reader:
                end = start + reader.line_num
                if end > done + 1:
                    # A stray quote would swallow rows in silence; a real cell closes properly.
                    list(_reader(lines[done:end], delimiter, strict=True))
                numbers.append(done + 1)
                done = end
                yield row
        except csv.Error:
            done += 1
            numbers.append(done)
            unclosed.append(done)
            if len(unclosed) > _MOST_UNCLOSED:
                raise ValueError(
                    f"Quotation marks are never closed on line {listed(unclosed)}. "
                    "Close the quotations or remove the marks."
                ) from None
            yield lines[done - 1].split({"whitespace": None}.get(delimiter, delimiter))
    if unclosed:
        reading.notes.append(
            f"A quotation never closes on line {listed(unclosed)}, so it was kept as text."
        )


class _DelimiterFit(NamedTuple):
    """How well a delimiter suits a sample of lines."""

    delimiter: str
    width: int
    regular: float  # The share of rows that have the usual width.
    numbers: float  # The share of characters that end up in numbers.
    runs: float  # The share of rows with several numbers left in one cell.
    named: bool = False  # Whether one of the first rows holds names and has the usual width.

    @property
    def score(self) -> float:
        return self.regular + self.numbers - self.runs if self.width > 1 else -1


def _fit(lines: list[str], delimiter: str) -> _DelimiterFit:
    # An odd quotation mark either opens a cell of several lines or is a stray one: try both.
    closed = [line for line in lines if line.count('"') % 2 == 0]
    samples = [lines, closed] if 1 < len(closed) < len(lines) else [lines]
    return max((_measure(sample, delimiter) for sample in samples), key=lambda fit: fit.score)


def _measure(lines: list[str], delimiter: str) -> _DelimiterFit:
    try:
        split = _split_aligned(lines) if delimiter == "aligned" else _reader(lines, delimiter)
        rows = [[cell.strip() for cell in row] for row in split]
    except csv.Error:
        return _DelimiterFit(delimiter, 1, 0, 0, 0)
    # Rows with numbers speak for the table; titles and notes may outnumber them.
    numbers = [sum(len(cell) for cell in row if is_number(cell)) for row in rows]
    votes: Counter[int] = Counter()
    for row, digits in zip(rows, numbers, strict=True):
        votes[len(row)] += 5 if digits else 1
    width, count = max(votes.items(), key=lambda vote: (vote[1], vote[0]))
    runs = sum(any(map(_is_run, row)) for row in rows)
    named = any(len(row) == width and _are_names(row) for row in rows[:10])
    characters = sum(len("".join(line.split())) for line in lines)
    return _DelimiterFit(
        delimiter, width, count / votes.total(), sum(numbers) / characters, runs / len(rows), named
    )


def _are_names(row: list[str]) -> bool:
    words = " ".join(row).split()
    return sum(map(is_number, words)) < 0.3 * len(words)


def _is_run(cell: str) -> bool:
    parts = cell.split()
    numbers = sum(map(is_plain_number, parts)) if len(parts) > 1 else 0
    # Dates such as 2 Jan 2020 fall short of this share.
    return numbers > 0.7 * len(parts) and not is_number(cell)


def _sample(text: str) -> list[str]:
    """The first lines but for comments. Further down, a name may start with a mark: "#1001"."""
    lines: list[str] = []
    size = 0
    for found in re.finditer(r"(?m)^(?![ \t]*#\s).*\S.*", text[: 40 * _SAMPLE_CHARACTERS]):
        if not lines and found[0].lstrip(' \t"').startswith(COMMENT_MARKS):
            continue
        lines.append(found[0])
        size += len(found[0])
        if len(lines) == _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(lines) > 4):
            break
    if len(lines) > 1:
        return lines
    return [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]


def _detect(text: str, reading: Reading) -> str:
    lines = _sample(text)
    if not lines:
        return "none"
    _allow_long_cells(lines)
    fits = [_fit(lines, sign) for sign in _SIGNS if any(sign in line for line in lines)]
    best = max(fits, key=lambda fit: fit.score, default=_DelimiterFit("none", 1, 0, 0, 0))
    # Spaces also occur inside cells, so they only win where no sign gives a sound table.
    sound = best.width > 1 and best.numbers > 0 and best.runs < 0.3 and best.regular > 0.5
    if sound and best.delimiter == "," and best.regular < 1:
        spaced = _fit(lines, "whitespace")  # The commas may all be inside numbers.
        sound = spaced.regular <= best.regular or spaced.numbers <= best.numbers
    elif not sound and best.width > 1 and best.named and best.regular > 0.9:
        spaced = _fit(lines, "whitespace")
        sound = not spaced.named or spaced.regular < best.regular
    if not sound:
        spaced = _fit(lines, "whitespace")
        if spaced.regular < 1:
            aligned = _fit(lines, "aligned")
            if aligned.runs == 0 and aligned.numbers >= 0.8 * spaced.numbers and aligned.width > 1:
                spaced = aligned if _needs_alignment(lines, aligned.width) else spaced
        if spaced.numbers > 0 and spaced.score > best.score:
            best = spaced
    if best.width == 1:
        return "none"
    values = [line.strip() for line in lines[1:]]
    if best.delimiter in (",", "whitespace", "aligned") and values and all(map(is_number, values)):
        return _one_column_or_more(lines[0].strip(), values, best, reading)
    return best.delimiter


def _needs_alignment(lines: list[str], width: int) -> bool:
    """Whether plain splitting would break a name with spaces or close up an empty cell."""
    rows = [line.split() for line in lines]
    first = next((i for i, row in enumerate(rows) if sum(map(is_number, row)) * 2 >= width), 0)
    if any(len(row) != width for row in rows[first:] if any(map(is_number, row))):
        return not any('"' in line for line in lines[first:])
    return first > 0 and len(rows[first - 1]) > width and "  " in lines[first - 1].strip()


def _one_column_or_more(first: str, values: list[str], fit: _DelimiterFit, reading: Reading) -> str:
    """Settle lines such as "1,5", which are one number or two."""
    if not is_number(first) and len(next(_reader([first], fit.delimiter))) == fit.width:
        return fit.delimiter if fit.delimiter == "," or fit.regular == 1 else "none"
    single = not is_number(first) or fit.regular < 1
    choices = ("none", fit.delimiter) if single else (fit.delimiter, "none")
    reason = f"A line such as {quoted(max(values, key=len))} could be one number or several"
    reading.offer(
        "delimiter", f"{reason}; it was read as {'one' if single else 'several'}.", *choices
    )
    return choices[0]
