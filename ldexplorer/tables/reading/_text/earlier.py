"""Numbers as release 0.2.0 read them. Work that it kept depends on this, so it never changes."""

import re
import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.spelling import joined
from ldexplorer.tables.reading._text.marks import Unmarked, respelled
from ldexplorer.tables.reading._text.notation import ANY_NUMBER, GROUPING, UNIT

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
_NUMBER = re.compile(f"{ANY_NUMBER}|{_AFFIXED}")


def has_numbers(sample: pa.Array) -> bool:
    plain = respelled(sample, _RESPELLINGS).to_pylist()
    found = sum(bool(_NUMBER.match(unicodedata.normalize("NFKC", cell))) for cell in plain)
    return found >= 0.2 * len(plain)


def without_affix(cells: pa.Array, present: int) -> Unmarked:
    """Plain spellings, without the currency sign or unit that most of the column shares."""
    cells = respelled(cells, _RESPELLINGS)
    sign, prefix, digits, suffix = pc.extract_regex(cells, _AFFIXED).flatten()
    affixes = pc.utf8_trim_whitespace(joined(prefix, suffix))
    counts = pc.value_counts(affixes.drop_null()).to_pylist()
    commonest = max(counts, key=lambda entry: entry["counts"], default=None)
    if commonest is None or commonest["counts"] * 2 <= present:
        return Unmarked(cells)
    shared = pc.equal(affixes, commonest["values"]).fill_null(False)
    done = (f"without its {quoted(commonest['values'])}",) if commonest["values"] else ()
    return Unmarked(pc.if_else(shared, joined(sign, digits), cells), done=done)
