"""The files of Stata, SPSS and SAS."""

import io
import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.answers import NO_ANSWER
from ldexplorer.tables._shared.columns import spelled
from ldexplorer.tables._shared.limits import RefusedError, enforce_shape
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text.encoding import decode


def read_stata(data: bytes, reading: Reading) -> pd.DataFrame:
    # pandas warns of its own guesses at an old file's encoding.
    with warnings.catch_warnings(action="ignore"):
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
        enforce_shape(reading.limits, *frame.shape)
        with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
            label_sets = reader.value_labels()
        labels = _stata_labels(data, frame, label_sets) if label_sets else {}
    return _labelled(frame, labels, reading)


def _stata_labels(
    data: bytes, frame: pd.DataFrame, label_sets: Mapping[str, Mapping[Any, str]]
) -> dict[str, Mapping[Any, str]]:
    """pandas does not say which set of labels a column has, but will apply it."""
    try:
        worded = pd.read_stata(io.BytesIO(data))
    except ValueError:  # Two codes share a label. Sets are usually named after their column.
        return {name: label_sets[name] for name in frame if name in label_sets}
    labels = {}
    for name, column in worded.select_dtypes("category").items():
        firsts = column.drop_duplicates()
        pairs = zip(frame[name][firsts.index], firsts, strict=True)
        used = {code: word for code, word in pairs if isinstance(word, str)}
        labels[name] = next((s for s in label_sets.values() if used.items() <= s.items()), used)
    return labels


def read_spss(data: bytes, reading: Reading) -> pd.DataFrame:
    try:
        import pyreadstat
    except ImportError:
        raise RefusedError(
            "Reading an SPSS file needs pyreadstat. Run: pip install pyreadstat"
        ) from None
    _, about = pyreadstat.read_sav(io.BytesIO(data), metadataonly=True, user_missing=True)
    width = len(about.column_names) or 1
    enforce_shape(reading.limits, about.number_rows or 0, width)
    most = min(reading.limits.rows, reading.limits.cells // width)
    # Some writers leave out the number of rows.
    frame, _ = pyreadstat.read_sav(io.BytesIO(data), row_limit=about.number_rows or most + 1)
    if about.missing_ranges:
        names = listed(map(quoted, about.missing_ranges))
        reading.notes.append(f"In {names}, the codes that the file declares missing were read so.")
    return _labelled(frame, about.variable_value_labels, reading)


def read_sas(data: bytes, reading: Reading) -> pd.DataFrame:
    if data.startswith(b"HEADER RECORD*******LIBV8"):
        raise RefusedError(
            "This is a SAS transport file of version 8 or 9 (XPORT 8), and only version 5 can be "
            "read. Save the table as sas7bdat, XPORT 5 or CSV."
        )
    kind = "xport" if data.startswith(b"HEADER") else "sas7bdat"
    with (
        warnings.catch_warnings(action="ignore"),
        # Latin-1 keeps every byte, to be decoded below.
        pd.read_sas(io.BytesIO(data), format=kind, encoding="latin-1", iterator=True) as file,
    ):
        rows = file.nobs if kind == "xport" else file.row_count
        enforce_shape(reading.limits, rows, len(file.columns))
        frame = file.read()
    declared = getattr(file, "inferred_encoding", "unknown")
    declared = None if declared.startswith("unknown") else declared
    encoding = "latin-1" if reading.as_in_0_2 else reading.options.get("encoding", declared)
    frame = _decoded(frame, encoding, reading)
    # pandas reads a transport file's zero as the smallest number of IBM's format.
    return frame.replace(16.0**-65, 0.0) if kind == "xport" else frame


def _decoded(frame: pd.DataFrame, encoding: str | None, reading: Reading) -> pd.DataFrame:
    """Text that was read as Latin-1, in its own encoding. A transport file declares none."""
    words = [name for name, cells in frame.items() if cells.dtype.kind == "O"]
    texts = {*frame.columns, *(text for name in words for text in frame[name].dropna().unique())}
    raw = {text: text.encode("latin-1") for text in texts if isinstance(text, str)}
    if encoding is None:
        decode(b"\n".join(sorted(raw.values())), scratch := Reading())
        encoding = scratch.detected["encoding"]
    reading.detected["encoding"] = encoding
    try:
        meant = {text: data.decode(encoding, "replace") for text, data in raw.items()}
    except LookupError:
        raise RefusedError(f"{quoted(encoding)} is not an encoding. Try utf-8 or cp1252.") from None
    for name in words:
        frame[name] = frame[name].map(lambda cell: meant.get(cell, cell))
    return frame.rename(columns=meant)


def _labelled(
    frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]], reading: Reading
) -> pd.DataFrame:
    """Codes that only name things become their labels. The answers on a scale stay numbers."""
    labels = {name: words for name, words in labels.items() if frame[name].dtype.kind in "iuf"}
    uses = Counter(tuple(sorted(words.items())) for words in labels.values())
    worded = []
    for name, words in labels.items():
        present = set(frame[name].dropna())
        unanswered = {code for code, word in words.items() if NO_ANSWER.search(word)}
        answers = len(words) - len(unanswered)
        is_scale = uses[tuple(sorted(words.items()))] >= (2 if answers > 2 else 3)
        if present <= words.keys() and answers > 1 and not is_scale:
            order = list(dict.fromkeys(words[code] for code in sorted(present)))
            worded.append(name)
            frame[name] = pd.Categorical(frame[name].map(words), order)
        elif codes := present & unanswered:
            reading.no_answer[name] = [float(code) for code in sorted(codes)]
    if worded:
        reading.notes.append(
            f"The codes in {listed(map(quoted, worded))} were read as their labels."
        )
    if kept := [name for name in labels if name not in worded]:
        code, word = next(iter(labels[kept[0]].items()), ("", ""))
        reading.notes.append(
            f"The labelled values in {listed(map(quoted, kept))} were kept as numbers, such as "
            f"{spelled(code)} for {quoted(word)}."
        )
    return frame
