"""How people write numbers, gaps and names. The patterns suit both `re` and Arrow."""

import re

MISSING_TEXT = frozenset(
    ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "?", "<NA>"]
)
# Compared in lower case, and only where the column holds numbers.
MISSING_NUMBER = frozenset(
    [
        *(text.lower() for text in MISSING_TEXT),
        *("none", "nil", "missing", "unknown", "n.a.", "n.a", "n.d.", "nd", "n/d", "k.a.", "\\n"),
        *("-nan", "#na", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv"),
        *("–", "—", "…", ":", "_"),
        *(sign * count for sign in "-*.?" for count in range(1, 9)),
    ]
)

COMMENT_MARKS = ("#", "!")

GROUPING = " \u00a0\u202f\u2009'’"
CURRENCY = "(?:(?:US|R|A|C)?[$]|[€£¥₹₩₽]|USD|EUR|GBP|CHF)"
UNIT = "(?:[%‰€$£₽]|°[CF]?|[kmµ]?g|[kcmµn]m|m[lLs]|[ \u00a0][A-Za-zµ°/²³]{1,5})"


def _number_pattern(decimal: str, thousands: str) -> str:
    whole = f"[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{GROUPING}][0-9]{{3}})+"
    if thousands == ",":  # Lakh grouping. With points it would swallow dates and versions.
        whole += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    digits = f"(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return f"^[+-]?(?:{digits}(?:[eE][+-]?[0-9]+|[dD][+-][0-9]+)?|(?i:inf|infinity))$"


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
ANY_NUMBER = "|".join(NUMBER.values())
# Applied in order, these turn typographic and accounting forms into plain ones.
RESPELLINGS = [
    ("^[−–]", "-"),
    (rf"^({CURRENCY}?) *\(((?:{CURRENCY} ?)?[0-9.,][0-9., ]*[%€$£kKMB]?)\)( ?[%€]?)$", r"-\1\2\3"),
    (rf"^({CURRENCY}) *-$", r"\1 0"),
    (r"^([0-9][0-9.,]*[.,][0-9]+)-$", r"-\1"),
    ("^(-?)∞$", r"\1inf"),
    ('^="(.*)"$', r"\1"),
]
_SIGNED = (
    f"(?P<sign>[+-]?)(?P<prefix>{CURRENCY}?)[ \u00a0]*"
    f"(?P<digits>-?[0-9.,](?:[0-9.,{GROUPING}]*[0-9])?)"
)
_BOUND = "[<>]=?|[≤≥]|(?i:(?:less|fewer|more) than|under|below|up to|over|above|at least)"
# A number with anything around it that `marks` may understand.
MARKED = f"^(?P<bound>(?:{_BOUND})?) ?{_SIGNED}(?P<suffix>[^0-9]{{0,20}})$"
# A result too low to measure, with no limit given.
UNDETECTED = r"(?i)^(?:< ?(?:l?lo[dqr]|m?dl|rl)|bdl|blq|not detected)$"
# A missing value with a flag that says why, as statistical offices write it.
FLAGGED_GAP = "^: ?[a-z]{1,3}$"

_PLAIN = re.compile(ANY_NUMBER)
_AFFIXED = re.compile(f"^{_SIGNED}[ \u00a0\u202f]??(?P<suffix>{UNIT}?)$")


def words_of(name: str) -> str:
    """A name in plain lower-case words: "CustomerID" and "customer_id" give "customer id"."""
    spaced = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z](?!s\b)[a-z])", " ", name).lower()
    return " ".join(re.findall(r"[^\W_]+|#", spaced))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_NUMBER


def is_plain_number(cell: str) -> bool:
    return _PLAIN.match(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any notation."""
    if is_plain_number(cell):
        return True
    for pattern, replacement in RESPELLINGS:
        cell = re.sub(pattern, replacement, cell)
    parts = _AFFIXED.match(cell)
    return parts is not None and is_plain_number(parts["digits"])


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def rough_value(cell: str) -> float | None:
    """The value of a simply written number, good enough to judge a table's layout."""
    try:
        return float(cell.replace(",", ".")) if is_plain_number(cell) else None
    except ValueError:
        return None


def stands_out(cell: str, column: list[str]) -> bool:
    """Whether a number is unlike those below it, in size or in being whole."""
    values = [value for value in map(rough_value, column) if value is not None]
    if not values:
        return False
    fractions = sum(not other.lstrip("-").isdigit() for other in column)
    if cell.isdigit() and fractions > 0.8 * len(column):
        return True
    low, high = min(values), max(values)
    margin = (high - low) * (0.5 if len(values) > 9 else 3)
    return len(values) > 1 and not low - margin <= (rough_value(cell) or 0) <= high + margin
