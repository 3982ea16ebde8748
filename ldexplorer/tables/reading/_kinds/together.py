"""Kinds that show only beside the other columns. Each rule gives the guesses that it revises."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import groupby

import numpy as np

from ldexplorer.tables._shared.answers import UNTICKED, folded, skipped_after
from ldexplorer.tables.reading._kinds import names
from ldexplorer.tables.reading._kinds.alone import (
    CLASSES,
    CODES,
    MEASUREMENT,
    MOST_CATEGORIES,
    MOST_UNNAMED_CLASSES,
    RESTARTING,
    ROW_COUNTER,
    SPARSE,
    WORDS,
    Column,
    Guess,
    guess,
    guess_alone,
)
from ldexplorer.tables.reading._missing import no_answer_codes

Columns = Mapping[str, Column]
Guesses = Mapping[str, Guess]
ID_VALUES = guess("identifier", "different in each row, like an ID")
_MOST_FILTERS_TRIED, _MOST_FILTER_ANSWERS = 50, 6


def our_own(columns: Columns, guesses: Guesses) -> Guesses:
    """What ldexplorer added to a table that it exported."""
    found: list[str] = []
    for is_ours, run in groupby(columns.values(), lambda c: bool(names.OURS.fullmatch(c.words))):
        order = [column.name for column in run] if is_ours else []
        start = next((k for k, name in enumerate(order) if name.startswith("cluster")), len(order))
        added = order[start + 1 :]
        # A table may well have a depth of its own, but hardly a mode or these others too.
        if any(not name.startswith(("depth", "density", "cluster (")) for name in added):
            found += added
    return dict.fromkeys(found, guess("bookkeeping", "added by ldexplorer"))


def survey_records(columns: Columns, guesses: Guesses) -> Guesses:
    """When, where and how fast each person answered, as a survey tool's export says."""
    joined = {name: column.words.replace(" ", "") for name, column in columns.items()}
    found = [name for name in columns if names.SURVEY_RECORD.fullmatch(joined[name])]
    signs = sum(bool(names.SURVEY_TOOL.fullmatch(joined[name])) for name in found)
    signs += _is_survey(guesses) + ("progress" in joined.values())
    signs += sum(other.kind == "scale" for other in guesses.values()) >= 3
    if len(found) < 3 or signs < 2:
        return {}
    record = guess("bookkeeping", "the survey tool's own record")
    return {name: record for name in found if guesses[name].kind not in ("identifier", "date")}


def _is_survey(guesses: Guesses) -> bool:
    return sum(g.kind in ("scale", "answers", "tick") or g == CODES for g in guesses.values()) >= 3


def weights(columns: Columns, guesses: Guesses) -> Guesses:
    """A survey's "weight" averages about 1, unlike that of its respondents' bodies."""
    named = [c for c in columns.values() if c.range and names.MAY_BE_WEIGHT.search(c.words)]
    if not named or not _is_survey(guesses):
        return {}
    found = (
        c for c in named if names.LIKELY_WEIGHT.fullmatch(c.words) or 0.5 < c.cells.mean() < 2.5
    )
    return {c.name: guess("weight") for c in found if guesses[c.name] == MEASUREMENT}


def counted_blocks(columns: Columns, guesses: Guesses) -> Guesses:
    """The number of the image or batch within which a counter runs."""
    if RESTARTING not in guesses.values():
        return {}
    blocks = [c.name for c in columns.values() if guesses[c.name] in (MEASUREMENT, CODES)]
    return {
        name: guess("bookkeeping", "numbers the blocks of rows")
        for name in blocks
        if columns[name].counts_up and columns[name].is_rising and not columns[name].is_last
    }


def ticks(columns: Columns, guesses: Guesses) -> Guesses:
    """Two or more columns that each hold one value or nothing, and not in the same rows."""
    found = [
        c
        for c in columns.values()
        if 2 <= c.count < c.rows
        and (guesses[c.name].kind == "constant" or guesses[c.name] == WORDS)
        if len(set(map(folded, c.sample))) == 1 and folded(c.sample[0]) not in UNTICKED
    ]
    differ = any(not c.cells.isna().equals(found[0].cells.isna()) for c in found[1:])
    return {c.name: guess("tick") for c in found if differ}


def shared_scales(columns: Columns, guesses: Guesses) -> Guesses:
    """Three or more questions with the same answers are a scale's items, in any language."""
    answers = {
        name: frozenset(map(folded, c.sample))
        for name, c in columns.items()
        if (guesses[name] == WORDS or guesses[name].kind == "scale")
        and c.distinct <= MOST_CATEGORIES
    }
    found = []
    for scale in set(answers.values()):
        items = [name for name, own in answers.items() if len(own) > 1 and own <= scale]
        if len(scale) >= 4 and len(items) >= 3:  # and one of them may also have an "Other"
            found += [n for n, own in answers.items() if len(own - scale) <= 1 < len(own & scale)]
    return dict.fromkeys(found, guess("scale"))


def filters(columns: Columns, guesses: Guesses) -> Guesses:
    """A question whose answer decides who is asked a block of later ones."""
    gappy = [
        c.name for c in columns.values() if c.count < c.rows and guesses[c.name].kind != "tick"
    ]
    if len(gappy) < 3:
        return {}
    questions = [
        c.name
        for c in columns.values()
        if guesses[c.name] in (WORDS, CODES) and 2 <= c.distinct <= _MOST_FILTER_ANSWERS
        if not names.CLASS.fullmatch(c.words)
    ]
    found, explained = {}, set[str]()
    for question in questions[:_MOST_FILTERS_TRIED]:
        frame = columns[question].frame
        fewest = 0.98 * frame[question].value_counts().loc[lambda rows: rows > 0].min()
        empty = {name for name in gappy if len(frame) - columns[name].count >= fewest}
        part = [name for name in columns if name == question or name in empty]
        block = skipped_after(frame[part], question) if len(part) > 3 else []
        if not explained.issuperset(block):
            found[question] = guess("filter")
            explained.update(block)
    # These are empty for a reason, and are judged by those who were asked.
    for name in explained:
        columns[name].rows = columns[name].count
        if guesses[name] == SPARSE:
            found[name] = guess_alone(columns[name])
    return found


def unnamed_ends(columns: Columns, guesses: Guesses) -> Guesses:
    """With no header, an ID comes first, and a class code last, first or after the ID."""
    order, found = list(columns), {}
    numbers = {name: c for name, c in columns.items() if c.range}
    rows = columns[order[0]].cells.size
    if rows < 20 or len(numbers) < 3:
        return {}
    if guesses[order[0]] == MEASUREMENT and _are_ids(*numbers.values()):
        found[order[0]] = ID_VALUES
    sizes = {name: c.count if c.levels is None else c.distinct for name, c in numbers.items()}
    start = order[bool(found or guesses[order[0]].reason)]
    for name in (order[-1], start):
        if guesses[name] in (MEASUREMENT, CODES):
            usual = np.median([size for other, size in sizes.items() if other != name])
            if sizes[name] <= min(MOST_UNNAMED_CLASSES, rows / 4, usual / 2.5):
                return found | {name: CLASSES}
        elif name not in numbers:
            break  # That one holds the classes.
    return found


def _are_ids(first: Column, *others: Column) -> bool:
    if (levels := first.levels) is None or levels[0] < 0 or len(levels) < 0.9 * first.count:
        return False
    if any(c.levels is not None and c.levels[-1] > levels[-1] / 10 > 10 for c in others):
        return False  # One of several columns of large counts.
    # Measurements as close together as these would have repeated by chance.
    distinct = len(levels) == first.count
    if distinct and first.count**2 > 10 * np.ptp(levels):
        return True
    if np.median(levels) < (1000 if distinct else 100_000):
        return False
    # An amount such as an income is related to some other column; an ID is not.
    sample = first.frame[[c.name for c in (first, *others[:20])]].head(2000).astype(float)
    related = sample.corr("spearman")[first.name].iloc[1:].abs().max()
    return first.is_rising or not related > 0.15 + 3 / np.sqrt(len(sample))


def ratings(columns: Columns, guesses: Guesses) -> Guesses:
    """Codes are measurements where they outnumber those, or share a scale with their neighbours."""
    codes = [name for name, found in guesses.items() if found == CODES]
    alike = codes if len(codes) > sum(not found.reason for found in guesses.values()) else []
    scales, families = {}, defaultdict(list)
    for name, column in columns.items():
        # "quality" names the classes of some tables, and is one more item in others.
        found, levels = guesses[name], column.levels
        is_item = found in (MEASUREMENT, CODES) or (found == CLASSES and "quality" in column.words)
        if is_item and levels is not None and len(levels) < 30:
            answers = np.setdiff1d(levels, no_answer_codes(levels))
            if answers[0] >= -5 and answers[-1] <= 10:
                scales[name] = answers
        if column.range and (stem := names.stem_of(name)):
            families[stem].append(name)
    for members in families.values():
        family = [name for name in members if name in scales]
        if len(family) * 2 > len(members) > 1 and any(guesses[n] == MEASUREMENT for n in family):
            alike += family
    numeric = [name for name, column in columns.items() if column.range]
    for is_scale, neighbours in groupby(numeric, scales.__contains__):
        run = [name for name in neighbours if is_scale and len(scales[name]) > 2]
        top = Counter(scales[name][-1] for name in run).most_common(1)[0][0] if run else 0
        family = [name for name in run if top - 2 <= scales[name][-1] <= top + 1]
        if len(family) > 2 and np.median([len(scales[name]) for name in family]) >= 4:
            alike += family
    return dict.fromkeys(alike, MEASUREMENT)


def last_resort(columns: Columns, guesses: Guesses) -> Guesses:
    """Where nothing else could be clustered, numbers that only look like an ID are."""
    if any(not found.reason for found in guesses.values()) or _is_survey(guesses):
        return {}
    return {n: MEASUREMENT for n, found in guesses.items() if found in (ROW_COUNTER, ID_VALUES)}
