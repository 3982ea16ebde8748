"""What a column's name says about its use."""

import re

_THINGS = (
    "sample|row|case|record|serial|subject|patient|order|account|customer|cust|client|user|member|"
    "employee|emp|student|respondent|participant|passenger|person|product|invoice|ticket|item"
)
_ID = re.compile(
    r"(.* )?(ids?|uid|uuid|guid|index|idx|key|code|zip|zipcode|postcode|phone|fips|serial|"
    r"identifier)|id .*|id(no|nr|num|number)|"
    rf"(({_THINGS}|phone|sl|sr|s) ?)?(no|nr|num|number)|({_THINGS})(id|code|key)|"
    r"#|row|rownames?|obs|subject|participant|respondent|unnamed 0"
)
_CLASS = re.compile(
    r"(.* )?(class(es)?|labels?|target|species|cluster|group|category|type|variety|cultivar|"
    r"diagnosis|outcome|quality|segment|truth)( ?(id|code|no|num|label|name)| [0-9]+)?"
)


def words_of(name: str) -> str:
    """A name in plain lower-case words: "CustomerID" and "customer_id" give "customer id"."""
    spaced = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z](?!s\b)[a-z])", " ", name).lower()
    return " ".join(re.findall(r"[^\W_]+|#", spaced))


def is_id_name(name: str) -> bool:
    return _ID.fullmatch(words_of(name)) is not None


def may_be_id_name(name: str) -> bool:
    """Such as PlotNumber, but also "Reynolds number": the values must bear it out."""
    return re.fullmatch(r".* (no|nr|num|number|#)|.* id .*", words_of(name)) is not None


def is_class_name(name: str) -> bool:
    return _CLASS.fullmatch(words_of(name)) is not None


def is_rows_name(name: str) -> bool:
    return re.fullmatch(r"(.* )?(name|title)", words_of(name)) is not None


def stem_of(name: str) -> str:
    """What item_1 and item_2b share. Empty for a name with no number, and for x1, x2 and so on."""
    found = re.match(r"(\D+)\d", name)
    return found[1].lower() if found and found[1].lower() != "x" else ""
