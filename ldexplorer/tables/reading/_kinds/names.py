"""What a column's name says about its kind. The patterns are for the name's `words_of`."""

import re

_THINGS = (
    "sample|row|case|record|serial|subject|patient|order|account|customer|cust|client|user|member|"
    "employee|emp|student|respondent|participant|passenger|person|product|invoice|ticket|item"
)
ID = re.compile(
    r"(.* )?(ids?|uid|uuid|guid|index|idx|key|code|zip|zipcode|postcode|phone|fips|serial|"
    r"identifier)|id .*|id(no|nr|num|number)|"
    rf"(({_THINGS}|phone|sl|sr|s) ?)?(no|nr|num|number)|({_THINGS})(id|code|key)|"
    r"#|row|rownames?|obs|subject|participant|respondent|unnamed 0"
)
CLASS = re.compile(
    r"(.* )?(class(es)?|labels?|target|species|cluster|group|category|type|variety|cultivar|"
    r"diagnosis|outcome|quality|segment|truth)( ?(id|code|no|num|label|name)| [0-9]+)?"
)
# Such as PlotNumber, but also "Reynolds number": the values must bear it out.
MAY_BE_ID = re.compile(r".* (no|nr|num|number|#)|.* id .*")
COUNTED = re.compile(r"(.* )?(object|image|frame|cell|track|trial|line|seq\w*) (no|nr|num|number)")
VALUE = re.compile(r"(obs |result |measured |numeric )?(value|result|measurement|reading)s?|val")
QUANTITY = re.compile(
    r"test|variable|param|analyte|measure|metric|indicator|quantity|item|question"
)
ROWS = re.compile(r"(.* )?(name|title)")
DAY = re.compile(
    r"date|datum|fecha|timestamp|\b(day|dob|dt|when|start|end|sign ?up|birthday|since|until)\b|"
    r"\b(creat|updat|modifi|submitt|record|logg|open|clos|join|order|shipp|sampl|collect|start|"
    r"finish|post|receiv|publish|register|visit)ed\b|ed (at|on)$|^time$"
)
TIME = re.compile(rf"{DAY.pattern}|time|epoch|unix|\b(t|ts|at|utc|seen|login|sent|last|first)\b")
WEIGHT = re.compile(
    r"(.* )?(survey|svy|sampling|design|post ?strat\w*|rak(e|ed|ing)|respondent|analysis|"
    r"calibrat\w+|replicate|probability|population|panel) ?(weights?|wt|wgt)( .*)?|"
    r"weighting( factor)?|[pd]weight|anweight|pspwght|fnlwgt|(per|hh|llcp)wt|wtss\w*|wt\w+[24]yr"
)
# These also name what a thing weighs, the second more often.
LIKELY_WEIGHT = re.compile(r"(sample|final|case|person|household|hh|base|pop) ?(weights?|wt|wgt)")
MAY_BE_WEIGHT = re.compile(r"weight|gewicht|poids|\b(wt|w8|peso)\b|wgh?t")
# The columns that survey tools add. The first are theirs alone; other tables have the rest too.
# Both patterns are for names without their spaces, and ignore their own.
SURVEY_TOOL = re.compile(
    r"(response|respondent|collector) id|user language|distribution channel|recorded date|"
    r"ip address|last page|submit date|start language|date submitted|completion time|"
    r"submission (id|time)|duration in seconds",
    re.X,
)
SURVEY_RECORD = re.compile(
    rf"{SURVEY_TOOL.pattern}|(start|end) (date|time)|status|response type|seed|"
    r"progress (pct|percent)?|finished|(percent|pct)? complet(e|ed|ion)|"
    r"(start|submitt)ed (at|on)?|"
    r"(location|geo|gps)? (latitude|longitude|accuracy)|recipient.*|external (data)? reference|"
    r"(interview|total) time|time (taken|spent|started).*|duration (sec|min|s$|$).*|custom data.*|"
    r".*(recaptcha|relevant id).*|.*(first click|last click|page submit|click count)",
    re.X,
)
# What `label_table`, `place` and the dashboard's exports add to a table.
OURS = re.compile(
    r"(cluster|depth|density|mode|cluster name|filled|outlier score|confidence|membership|"
    r"unfamiliar|set by hand|level \d+( name)?)( \d+)?"
)


def stem_of(name: str) -> str:
    """What item_1 and item_2b share. Empty for a name with no number, and for x1, x2 and so on."""
    found = re.match(r"(\D+)\d", name)
    return found[1].lower() if found and found[1].lower() != "x" else ""
