"""Numbers with more than digits: bounds, currencies, units, multiples, flags, labels, durations.

Whatever is named ``in_0_2`` reads them as release 0.2.0 did. Work that it kept depends on that, so
those parts never change.
"""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.arrow import joined
from ldexplorer.tables.reading._text import notation
from ldexplorer.tables.reading._text.grid import as_mask, matches

ONES = "1"  # the unit of a column whose thousands and millions were multiplied out
_COUNTS = {
    **dict.fromkeys(("k", "K", "thousand", "Tsd."), 1e3),
    **dict.fromkeys(("m", "M", "MM", "mn", "mln", "million", "Million", "Mio", "Mio."), 1e6),
    **dict.fromkeys(("b", "B", "bn", "Bn", "billion", "Billion", "Mrd", "Mrd."), 1e9),
    **dict.fromkeys(("T", "tn", "trillion", "Trillion"), 1e12),
    **{"": 1.0, ONES: 1.0},
}
_PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2}
_PREFIXES |= {"d": 0.1, "": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_BASES = ["g", "m", "l", "L", "s", "B", "Hz", "W", "Wh", "V", "A", "J", "Pa", "M", "mol", "bp", "Ω"]
_BASES += [f"{amount}/{per}" for amount in ("g", "mol") for per in ("L", "l", "mL", "ml", "kg")]
_FAMILIES = [{prefix + base: size for prefix, size in _PREFIXES.items()} for base in _BASES]
_FAMILIES[0] |= {"t": 1e6}
_FAMILIES[2] |= _FAMILIES[3]
_FAMILIES.append({f"{prefix}B": 1024.0**k for k, prefix in enumerate(["", "Ki", "Mi", "Gi", "Ti"])})
_OPEN_END = re.compile(
    r"^ ?\+|\+$| plus$| (or|and) (more|over|above|older|higher|up|less|fewer|under|below|younger)$",
    re.I,
)
_FLAG = re.compile(r" [a-z]{1,3}| [A-Z]{1,2}| ?[*†‡]{1,3}| ?[(\[][A-Za-z]{1,2}[)\]]")
_LABEL_AFTER = re.compile(r"(?P<point>[+-]?\d\d?)(?P<sign> ?[-–=:.)] ?| \()? ?(?P<words>[^\W\d].*)")
_LABEL_BEFORE = re.compile(r"(?P<words>[^\W\d]\D*?) ?(?P<sign>[–=:(]|- )? ?(?P<point>\d\d?)\)?")
MOST_POINTS = 15

# Durations, such as "1:02:11" and "1h 20m".
_STOPWATCH = re.compile(
    r"(-?)(?:(\d+)(?: ?d(?:ays?)?,? \+?|[-.:](?=\d\d:\d\d:)))?"
    r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)"
    r"(?: ?(?:min|h)?(?: ?/ ?(?:km|mi|100 ?m))?)"
)
_SECONDS = {"ms": 1e-3, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400, "week": 604_800}
_PART = re.compile(rf"(\d+(?:[.,]\d+)?) ?({'|'.join(_SECONDS)})s?(?![a-su-z])")
_WORDED = re.compile(rf"(?:pt?)?(?:{_PART.pattern}[t, ]*)+")
_DURATION_NAME = re.compile(
    r"dur|elapsed|pace|lap|split|length|spent|taken|total|moving|net|chip|gun|finish|av(g|erage)|"
    r"wait|sleep|run|swim|bike|call|talk|hold|handl|watch"
)
_CLOCK_NAME = re.compile(r"\b(start|end|begin|arriv|depart|clock|stamp|at$|of day|in$|out$)")

_RESPELLINGS_IN_0_2 = [
    ("^[−–]", "-"),
    (r"^\(([0-9.,$€£ ]+)\)$", r"-\1"),
    ("^(-?)∞$", r"\1inf"),
    ('^="(.*)"$', r"\1"),
]
_AFFIXED_IN_0_2 = (
    "^(?P<sign>[+-]?)(?P<prefix>(?:(?:US|R|A|C)?[$]|[€£¥₹₩₽])?)[ \u00a0]?"
    f"(?P<digits>-?[0-9.,](?:[0-9.,{notation.GROUPING}]*[0-9])?)"
    f"[ \u00a0\u202f]??(?P<suffix>{notation.UNIT}?)$"
)


class Unmarked(NamedTuple):
    cells: pa.Array
    """Plain digits where the marks were understood, and the other cells as they were."""
    factors: np.ndarray | float = 1.0
    unit: str = ""
    kind: str = "measurement"
    done: tuple[str, ...] = ()
    """What was done, as phrases that follow "was read"."""


def respelled(cells: pa.Array, rules: list[tuple[str, str]] = notation.RESPELLINGS) -> pa.Array:
    wide = pc.match_substring_regex(cells, "[０-９]")
    cells = pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells)
    for pattern, replacement in rules:
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def unmarked(cells: pa.Array, present: int, unit: str | None, points: dict[str, str]) -> Unmarked:
    """``cells`` are those of a column's ``present`` that are no plain numbers.

    ``unit`` is not None if the column is known to hold numbers: in that unit, unless it is empty.
    ``points`` are its `scale_points`.
    """
    done = []
    if points:
        done.append(f"with labels such as {quoted(next(iter(points)))} as their numbers")
        labelled = pc.index_in(cells, pa.array(points, cells.type))
        cells = pc.coalesce(pa.array(points.values(), cells.type).take(labelled), cells)
    if (low := matches(cells, notation.UNDETECTED)).any():
        done.append(f"with {quoted(cells[int(low.argmax())])} as 0")
        cells = pc.replace_substring_regex(cells, notation.UNDETECTED, "0")
    in_brackets = matches(cells, r"^\D*\(\D?\d|\d-$").any()
    cells = respelled(cells)
    bound, sign, prefix, digits, suffix = pc.extract_regex(cells, notation.MARKED).flatten()
    marks = joined(prefix, "|", suffix).dictionary_encode()
    codes = marks.indices.fill_null(len(marks.dictionary)).to_numpy()
    counts = np.bincount(codes, minlength=len(marks.dictionary) + 1)[:-1].tolist()
    parts = [_parts(mark) for mark in marks.dictionary.to_pylist()]
    currencies, endings = Counter[str](), Counter({"": present - len(cells)})
    for (currency, ending, _), count in zip(parts, counts, strict=True):
        currencies[currency] += count
        endings[ending] += count
    money = next((c for c, count in currencies.items() if c and count * 2 > present), "")
    sizes, unit, converted = _sizes(+endings, bool(money), unit)
    known = [sizes.get(end, np.nan) if own in ("", money) else np.nan for own, end, _ in parts]
    factors = np.array([*known, np.nan])[codes]
    understood = ~np.isnan(factors)
    bounds = as_mask(pc.not_equal(bound, "")) | np.array([*(p[2] for p in parts), False])[codes]
    if money:
        done.append(f"without its {quoted(money)}")
    done += converted
    if in_brackets:
        done.append("with its negative amounts as accountants write them")
    if (bounds := bounds & understood).any():
        done.append(f"with bounds such as {quoted(cells[int(bounds.argmax())])} at their limits")
    bare = pc.if_else(pa.array(understood), joined(sign, digits), cells)
    kind = "bounded" if bounds.any() or low.any() else "measurement"
    return Unmarked(bare, np.where(understood, factors, 1), unit, kind, tuple(done))


def _parts(mark: str) -> tuple[str, str, bool]:
    """A cell's currency, the rest of what follows its number, and whether that was "or more"."""
    currency, _, suffix = re.sub("[\u00a0\u202f]", " ", mark).partition("|")
    ending = _OPEN_END.sub("", suffix)
    if after := re.search(f" ?({notation.CURRENCY})$", ending):
        return after[1], ending[: after.start()], ending != suffix
    return currency, ending, ending != suffix


def _sizes(
    endings: Counter[str], money: bool, wanted: str | None
) -> tuple[dict[str, float], str, list[str]]:
    """What a number with each ending is multiplied by, the unit that results, and what was done."""
    units = Counter[str]()
    for ending, count in endings.items():
        units[ending.strip()] += count
    bare = units.pop("", 0) / max(1, endings.total())
    if not units:
        return {"": 1.0}, wanted or "", []
    commonest, count = units.most_common(1)[0]

    def converted(family: dict[str, float], unit: str) -> dict[str, float]:
        return {e: family[e.strip()] / family[unit] for e in endings if e.strip() in family}

    def covers(family: dict[str, float]) -> bool:
        return sum(units[unit] for unit in units if unit in family) >= 0.9 * units.total()

    # Alone, "5m" and "300 K" are likelier metres and kelvins, and "8.0 b" has a flag.
    unsure = all(re.fullmatch(" [A-Zbm]|m", ending) for ending in endings if ending)
    sure = money or wanted == ONES or not unsure or (len(units) > 1 and units.keys() & {"K", "M"})
    if sure and covers(_COUNTS) and wanted not in units:
        return converted(_COUNTS, ONES), ONES, ["with its thousands and millions written out"]
    for family in _FAMILIES if wanted or (len(units) > 1 and bare < 0.2) else ():
        unit = wanted or min(units.keys() & family, key=family.__getitem__, default="")
        if covers(family) and unit in family:
            return {"": 1.0} | converted(family, unit), unit, [f"in the one unit {quoted(unit)}"]
    sizes, unit, done = {"": 1.0}, "", []
    usual = [ending for ending in endings if ending.strip() == commonest]
    if count * 2 > endings.total() and any(re.fullmatch(notation.UNIT, e) for e in usual):
        unit, done = commonest, [f"without its {quoted(commonest)}"]
        sizes |= dict.fromkeys(usual, 1.0)
    flags = [ending for ending in endings if ending not in sizes and _FLAG.fullmatch(ending)]
    # Beside a unit, other letters are other units.
    if flags and (bare >= 0.1 or wanted is not None) and (len(unit) < 2 or unit == "%"):
        sizes |= dict.fromkeys(flags, 1.0)
        done.append(f"without flags such as {quoted(flags[0].strip())}")
    return sizes, unit, done


def scale_points(spellings: list[str], expected: bool) -> dict[str, str]:
    """The number in each of a rating scale's labelled points, such as "5 - Very much"."""
    bare = {cell for cell in spellings if re.fullmatch(r"[+-]?\d\d?", cell)}
    found = {
        cell: parts
        for cell in spellings
        if (parts := _LABEL_AFTER.fullmatch(cell) or _LABEL_BEFORE.fullmatch(cell))
        if len(parts["words"]) > 2 and parts["words"] not in _COUNTS
    }
    points = {cell: parts["point"] for cell, parts in found.items()}
    if expected or not found:
        return points
    labels = {parts["words"] for parts in found.values()}
    pairs = {(parts["words"], parts["point"]) for parts in found.values()}
    numbers = bare | set(points.values())
    is_scale = (
        len(labels) == len(pairs) == len(numbers) - len(bare)  # unlike "Shop 1" and "Shop 2"
        and len(numbers) >= max(3, len(spellings) - 2)
        and np.median(list(map(int, numbers))) <= 10
        and (len(bare) > 1 or all(parts["sign"] for parts in found.values()))
    )
    return points if is_scale else {}


def lists_codes(cells: list[str]) -> bool:
    """Whether cells such as 3, "2,5" and "1,4,6" list the codes of ticked boxes."""
    if not all(re.fullmatch(r"[1-9]\d?(, ?[1-9]\d?)*", cell) for cell in cells):
        return False
    lists = [list(map(int, cell.split(","))) for cell in set(cells) if "," in cell]
    if sum(len(codes) > 2 for codes in lists) > 1:
        return True
    # A decimal's digits would not always be above its whole part.
    rising = all(codes == sorted(set(codes)) for codes in lists)
    return rising and len({codes[0] for codes in lists}) > 2 and len({c[1] for c in lists}) > 2


def _seconds(cell: str) -> float:
    if parts := _STOPWATCH.fullmatch(cell):
        sign, days, hours, minutes, seconds = (part or "0" for part in parts.groups())
        rest = (int(hours) * 60 + int(minutes)) * 60 + float(seconds.replace(",", "."))
        if sign == "-" and "+" not in cell:  # pandas writes -1 hour as "-1 days +23:00:00"
            return -(float(days) * 86_400 + rest)
        return float(sign + days) * 86_400 + rest
    if _WORDED.fullmatch(cell):
        return sum(float(n.replace(",", ".")) * _SECONDS[unit] for n, unit in _PART.findall(cell))
    return np.nan


def are_durations(name: str, sample: list[str]) -> bool:
    """Times of day are not. Nor are cells in one unit, such as "5 min", which keep that unit."""
    cells = [cell.lower() for cell in sample if len(cell) < 60]
    if sum(not np.isnan(_seconds(cell)) for cell in cells) <= 0.8 * len(sample):
        return False
    if not any(":" in cell for cell in cells):
        return len({_SECONDS[unit] for cell in cells for _, unit in _PART.findall(cell)}) > 1
    hours = [int(found[1]) for cell in cells if (found := re.match(r"(\d\d?):\d\d", cell))]
    words = notation.words_of(name)
    if len(hours) < 0.9 * len(cells) or max(hours) > 23 or _DURATION_NAME.search(words):
        return True
    # Under a name that says little, cells that run through a day are taken for its times.
    vague = re.search(r"time|zeit|heure|hora|^hour$|^x\d+$", words)
    with_seconds = any(cell.count(":") > 1 for cell in cells)
    morning, afternoon = min(hours) < 12, max(hours) >= 12
    is_a_day = (afternoon and (morning or with_seconds)) or 7 <= min(hours) < max(hours) < 12
    return not (_CLOCK_NAME.search(words) or (vague and is_a_day))


def in_seconds(cells: pa.Array) -> np.ndarray:
    """NaN where a cell is no duration. A plain number is taken as seconds already."""
    coded = cells.dictionary_encode()
    values = [
        _seconds(cell.lower()[:60]) if (number := notation.rough_value(cell)) is None else number
        for cell in coded.dictionary.to_pylist()
    ]
    return np.array([*values, np.nan])[coded.indices.fill_null(len(values)).to_numpy()]


def has_numbers_in_0_2(sample: pa.Array) -> bool:
    number = re.compile(f"{notation.ANY_NUMBER}|{_AFFIXED_IN_0_2}")
    plain = respelled(sample, _RESPELLINGS_IN_0_2).to_pylist()
    found = sum(bool(number.match(unicodedata.normalize("NFKC", cell))) for cell in plain)
    return found >= 0.2 * len(plain)


def unmarked_in_0_2(cells: pa.Array, present: int) -> Unmarked:
    """Plain spellings, without the currency sign or unit that most of the column shares."""
    cells = respelled(cells, _RESPELLINGS_IN_0_2)
    sign, prefix, digits, suffix = pc.extract_regex(cells, _AFFIXED_IN_0_2).flatten()
    affixes = pc.utf8_trim_whitespace(joined(prefix, suffix))
    counts = pc.value_counts(affixes.drop_null()).to_pylist()
    commonest = max(counts, key=lambda entry: entry["counts"], default=None)
    if commonest is None or commonest["counts"] * 2 <= present:
        return Unmarked(cells)
    shared = pc.equal(affixes, commonest["values"]).fill_null(False)
    done = (f"without its {quoted(commonest['values'])}",) if commonest["values"] else ()
    return Unmarked(pc.if_else(shared, joined(sign, digits), cells), done=done)
