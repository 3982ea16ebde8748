"""Kinds that show only beside the other columns, and the roles that follow from the kinds.

Each rule gives the guesses that it revises.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import dropwhile, groupby

import numpy as np

from ldexplorer.tables._shared.answers import UNTICKED, folded, no_answer_codes, skipped_after
from ldexplorer.tables._shared.columns import KINDS, Use, is_vector
from ldexplorer.tables._shared.table import Reading, Table
from ldexplorer.tables.reading._kinds import alone, names
from ldexplorer.tables.reading._kinds.alone import CLASSES, CODES, MEASUREMENT, WORDS, Column, guess

Revised = dict[Column, alone.Guess]
_ID_VALUES = guess("identifier", "different in each row, like an ID")
_MOST_FILTERS_TRIED, _MOST_FILTER_ANSWERS = 50, 6
_LONGEST_CATEGORY, _LONGEST_NAME = 40, 80


def with_roles(table: Table, columns: list[Column], reading: Reading) -> Table:
    """The table with a kind for each of its ``columns``, and the roles that follow from those."""
    declared = {name: guess(*given) for name, given in reading.declared.items()}
    marked = next((name for name, given in declared.items() if given.kind == "classes"), None)
    if table.row_names is not None:
        declared[table.row_names] = guess("identifier", "row names")
    for column in columns:
        column.guess = declared.get(column.name) or alone.guess_alone(column)
    rules = [_our_own, _ticks, _shared_scales, _survey_records, _weights, _counted_blocks, _filters]
    if table.detected.header == "none":
        rules.append(_unnamed_ends)
    for rule in (*rules, _ratings, _last_resort):
        for column, revised in rule(columns).items():
            column.guess = declared.get(column.name, revised)
    for column in columns:
        spelled = reading.kinds.get(column.name)
        if spelled in ("bounded", "duration") and column.guess == MEASUREMENT:
            column.guess = guess(spelled)
    classes = _likely_classes(columns, marked)
    return replace(
        table,
        features=[c.name for c in columns if not c.guess.reason],
        numeric=[c.name for c in columns if c.is_numeric or is_vector(c.cells)],
        unselected={c.name: c.guess.reason for c in columns if c.guess.reason},
        classes=classes,
        categories=[c.name for c in columns if c.name != classes and _is_answer(c)],
        row_names=table.row_names or _likely_row_names(columns, classes),
        kinds={c.name: "classes" if c.name == classes else c.guess.kind for c in columns},
    )


def _our_own(columns: list[Column]) -> Revised:
    """What ldexplorer added to a table that it exported."""
    found: list[Column] = []
    for is_ours, run in groupby(columns, lambda c: bool(names.OURS.fullmatch(c.words))):
        added = list(dropwhile(lambda c: not c.name.startswith("cluster"), run))[1:]
        # A table may well have a depth of its own, but hardly a mode or these others too.
        if is_ours and any(not c.name.startswith(("depth", "density", "cluster (")) for c in added):
            found += added
    return dict.fromkeys(found, guess("bookkeeping", "added by ldexplorer"))


def _survey_records(columns: list[Column]) -> Revised:
    """When, where and how fast each person answered, as a survey tool's export says."""
    joined = {c: c.words.replace(" ", "") for c in columns}
    found = [c for c in columns if names.SURVEY_RECORD.fullmatch(joined[c])]
    signs = sum(bool(names.SURVEY_TOOL.fullmatch(joined[c])) for c in found)
    signs += _is_survey(columns) + ("progress" in joined.values())
    signs += sum(c.guess.kind == "scale" for c in columns) >= 3
    if len(found) < 3 or signs < 2:
        return {}
    record = guess("bookkeeping", "the survey tool's own record")
    return {c: record for c in found if c.guess.kind not in ("identifier", "date")}


def _is_survey(columns: list[Column]) -> bool:
    kinds = ("scale", "answers", "tick")
    return sum(c.guess.kind in kinds or c.guess == CODES for c in columns) >= 3


def _weights(columns: list[Column]) -> Revised:
    """A survey's "weight" averages about 1, unlike that of its respondents' bodies."""
    return {
        c: guess("weight")
        for c in (columns if _is_survey(columns) else ())
        if c.guess == MEASUREMENT and names.MAY_BE_WEIGHT.search(c.words)
        if names.LIKELY_WEIGHT.fullmatch(c.words) or 0.5 < c.cells.mean() < 2.5
    }


def _counted_blocks(columns: list[Column]) -> Revised:
    """The number of the image or batch within which a counter runs."""
    if all(c.guess != alone.RESTARTING for c in columns):
        return {}
    found = [c for c in columns[:-1] if c.guess in (MEASUREMENT, CODES) and c.counts_up]
    return {c: guess("bookkeeping", "numbers the blocks of rows") for c in found if c.is_rising}


def _ticks(columns: list[Column]) -> Revised:
    """Two or more columns that each hold one value or nothing, and not in the same rows."""
    found = [
        c
        for c in columns
        if 2 <= c.count < c.rows and (c.guess.kind == "constant" or c.guess == WORDS)
        if len(set(map(folded, c.sample))) == 1 and folded(c.sample[0]) not in UNTICKED
    ]
    differ = any(not c.cells.isna().equals(found[0].cells.isna()) for c in found[1:])
    return dict.fromkeys(found, guess("tick")) if differ else {}


def _shared_scales(columns: list[Column]) -> Revised:
    """Three or more questions with the same answers are a scale's items, in any language."""
    answers = {
        c: frozenset(map(folded, c.sample))
        for c in columns
        if (c.guess == WORDS or c.guess.kind == "scale") and c.distinct <= alone.MOST_CATEGORIES
    }
    found = []
    for scale in set(answers.values()):
        items = sum(len(own) > 1 and own <= scale for own in answers.values())
        if len(scale) >= 4 and items >= 3:  # and one of them may also have an "Other"
            found += [c for c, own in answers.items() if len(own - scale) <= 1 < len(own & scale)]
    return dict.fromkeys(found, guess("scale"))


def _filters(columns: list[Column]) -> Revised:
    """A question whose answer decides who is asked a block of later ones."""
    gappy = [c for c in columns if c.count < c.rows and c.guess.kind != "tick"]
    if len(gappy) < 3:
        return {}
    questions = [c for c in columns if c.guess in (WORDS, CODES) and not c.is_named_class]
    questions = [c for c in questions if 2 <= c.distinct <= _MOST_FILTER_ANSWERS]
    found, explained = {}, set[str]()
    for question in questions[:_MOST_FILTERS_TRIED]:
        fewest = 0.98 * question.cells.value_counts().loc[lambda rows: rows > 0].min()
        empty = {c for c in gappy if c.rows - c.count >= fewest}
        part = [c.name for c in columns if c is question or c in empty]
        block = skipped_after(question.frame[part], question.name) if len(part) > 3 else []
        if not explained.issuperset(block):
            found[question] = guess("filter")
            explained.update(block)
    # These are empty for a reason, and are judged by those who were asked.
    for column in (c for c in gappy if c.name in explained):
        column.rows = column.count
        if column.guess == alone.SPARSE:
            found[column] = alone.guess_alone(column)
    return found


def _unnamed_ends(columns: list[Column]) -> Revised:
    """With no header, an ID comes first, and a class code last, first or after the ID."""
    first, numbers, found = columns[0], [c for c in columns if c.is_numeric], {}
    if (rows := len(first.frame)) < 20 or len(numbers) < 3:
        return {}
    if first.guess == MEASUREMENT and _are_ids(*numbers):
        found[first] = _ID_VALUES
    sizes = {c: c.count if c.levels is None else c.distinct for c in numbers}
    for column in (columns[-1], columns[1] if found or first.guess.reason else first):
        if column.guess in (MEASUREMENT, CODES):
            usual = np.median([size for other, size in sizes.items() if other is not column])
            if sizes[column] <= min(alone.MOST_UNNAMED_CLASSES, rows / 4, usual / 2.5):
                return found | {column: CLASSES}
        elif not column.is_numeric:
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


def _ratings(columns: list[Column]) -> Revised:
    """Codes are measurements where they outnumber those, or share a scale with their neighbours."""
    codes, numbers = [c for c in columns if c.guess == CODES], [c for c in columns if c.is_numeric]
    alike = codes if len(codes) > sum(not c.guess.reason for c in columns) else []
    scales, families = {}, defaultdict(list)
    for c in numbers:
        # "quality" names the classes of some tables, and is one more item in others.
        is_item = c.guess in (MEASUREMENT, CODES) or (c.guess == CLASSES and "quality" in c.words)
        if is_item and c.levels is not None and len(c.levels) < 30:
            answers = np.setdiff1d(c.levels, no_answer_codes(c.levels))
            if answers[0] >= -5 and answers[-1] <= 10:
                scales[c] = answers
        if stem := names.stem_of(c.name):
            families[stem].append(c)
    for members in families.values():
        family = [c for c in members if c in scales]
        if len(family) * 2 > len(members) > 1 and any(c.guess == MEASUREMENT for c in family):
            alike += family
    for is_scale, neighbours in groupby(numbers, scales.__contains__):
        run = [c for c in neighbours if is_scale and len(scales[c]) > 2]
        top = Counter(scales[c][-1] for c in run).most_common(1)[0][0] if run else 0
        family = [c for c in run if top - 2 <= scales[c][-1] <= top + 1]
        if len(family) > 2 and np.median([len(scales[c]) for c in family]) >= 4:
            alike += family
    return dict.fromkeys(alike, MEASUREMENT)


def _last_resort(columns: list[Column]) -> Revised:
    """Where nothing else could be clustered, numbers that only look like an ID are."""
    if any(not c.guess.reason for c in columns) or _is_survey(columns):
        return {}
    return {c: MEASUREMENT for c in columns if c.guess in (alone.ROW_COUNTER, _ID_VALUES)}


def _is_answer(column: Column) -> bool:
    kind = column.guess.kind
    if KINDS[kind].use is not Use.ANSWER or column.is_named_class:
        return False
    return kind in ("answers", "tick", "filter") or (
        2 <= column.distinct <= min(alone.MOST_CATEGORIES, column.count / 4)
        and column.count * 2 > column.rows
        and (column.length <= _LONGEST_CATEGORY or kind == "scale")
        and not names.ID.fullmatch(column.words)
    )


def _likely_row_names(columns: list[Column], classes: str | None) -> str | None:
    """Words that mostly differ from row to row, or else an ID."""
    ranked: list[tuple[bool, int, int, str]] = []
    for column in columns:
        kind, reason = column.guess
        in_words = kind in ("identifier", "category", "text") and not column.is_numeric
        if column.name != classes and (in_words or reason.endswith("like an ID")):
            named = bool(names.ROWS.fullmatch(column.words))
            differ = column.distinct > (0.5 if named else 0.9) * column.rows
            if differ and column.length <= _LONGEST_NAME:
                is_poor = column.is_numeric + 2 * (kind == "text")
                ranked.append((not named, is_poor, len(ranked), column.name))
    return min(ranked)[-1] if ranked else None


def _likely_classes(columns: list[Column], declared: str | None) -> str | None:
    """A column named like classes, or else a last column or only text column with few values."""
    scales = [c for c in columns if c.guess.kind == "scale"]
    candidates = [
        c
        for c in columns
        if c.guess in (CLASSES, CODES, WORDS) or c.guess.kind == "scale" or c.name == declared
        if 2 <= c.distinct <= min(alone.MOST_CLASSES, max(2, c.rows / 2)) and c.count * 2 > c.rows
    ]
    if any(c.name == declared for c in candidates):
        return declared
    if named := [c for c in candidates if c.guess == CLASSES or c.is_named_class]:
        return named[0].name
    if all(c.guess.reason for c in columns):
        return None  # With no measurements, as in a questionnaire, the words are the data.
    candidates = [c for c in candidates if c not in scales or len(scales) == 1]
    if candidates and (len(candidates) == 1 or candidates[-1].is_last):
        return candidates[-1].name
    return None
