"""Numbers as release 0.2.0 read them. Work that it kept depends on this, so it never changes."""

import re
import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer.tables.reading._text.notation import GROUPING, NUMBER, UNIT

_RESPELLINGS = [
    ("^[−–]", "-"),
    (r"^\(([0-9.,$€£ ]+)\)$", r"-\1"),
    ("^(-?)∞$", r"\1inf"),
    ('^="(.*)"$', r"\1"),
]
_AFFIXED = (
    "^(?P<sign>[+-]?)(?P<prefix>(?:(?:US|R|A|C)?[$]|[€£¥₹₩₽])?)[ \u00a0]?"
    f"(?P<digits>-?[0-9.,](?:[0-9.,{GROUPING}]*[0-9])?)[ \u00a0\u202f]??(?P<suffix>{UNIT}?)$"
)
_NUMBER = re.compile("|".join([*NUMBER.values(), _AFFIXED]))


def has_numbers(sample: pa.Array) -> bool:
    plain = _respelled(sample).to_pylist()
    found = sum(bool(_NUMBER.match(unicodedata.normalize("NFKC", cell))) for cell in plain)
    return found >= 0.2 * len(plain)


def without_affix(cells: pa.Array, present: int) -> tuple[pa.Array, str]:
    """Plain spellings, without the currency sign or unit that most of the column shares."""
    cells = _respelled(cells)
    sign, prefix, digits, suffix = pc.extract_regex(cells, _AFFIXED).flatten()
    nothing = pa.scalar("", cells.type)
    affixes = pc.utf8_trim_whitespace(pc.binary_join_element_wise(prefix, suffix, nothing))
    counts = pc.value_counts(affixes.drop_null()).to_pylist()
    commonest = max(counts, key=lambda entry: entry["counts"], default=None)
    if commonest is None or commonest["counts"] * 2 <= present:
        return cells, ""
    shared = pc.equal(affixes, commonest["values"]).fill_null(False)
    bare = pc.binary_join_element_wise(sign, digits, nothing)
    return pc.if_else(shared, bare, cells), commonest["values"]


def _respelled(cells: pa.Array) -> pa.Array:
    wide = pc.match_substring_regex(cells, "[０-９]")
    cells = pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells)
    for pattern, replacement in _RESPELLINGS:
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells
