"""Each kind of column, on seeded tables: values are planted, spelled in some way, and read back."""

import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from ldexplorer import cluster_table, plots
from ldexplorer.tables import KINDS, label_table, prepare, read_table
from ldexplorer.tables.internal import as_days, exploration_bytes, meant, read_like, unseen_levels
from tests.tables.helpers import read, said, written

ROWS = 90
AGREE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


@pytest.fixture(params=range(2))
def rng(request):
    return np.random.default_rng(request.param)


def through_csv(rng, columns, **options):
    sign = rng.choice([",", ";", "\t"])
    return read(pd.DataFrame(columns).to_csv(index=False, sep=sign), **options)


def beside_a_measurement(rng, cells, name="v", **options):
    return through_csv(rng, {name: cells, "size": rng.normal(9, 2, len(cells)).round(2)}, **options)


def automatic(table, **options):
    return prepare(table, **{"transforms": "auto", "gaps": "fill", **options})


def items(rng, count=4, words=AGREE):
    return {f"q{k}": rng.choice(words, ROWS) for k in range(count)}


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def abbreviated(value, signs):
    power = (len(str(value)) - 1) // 3
    return f"{value / 1000**power:g}{signs[power]}"


def amounts(rng):
    return rng.integers(-400_000, 400_000, ROWS) / 100


def wide_range(rng):
    return rng.integers(11, 99, ROWS) * 10 ** rng.integers(1, 10, ROWS)


def between(low, high, unit=1):
    return lambda rng: rng.integers(low, high, ROWS) * unit


def held(low, high):
    return lambda rng: rng.integers(0, 60, ROWS).clip(low, high)


def ends(low, high):
    return lambda v: {1: low, 5: high}.get(v, str(v))


def flagged(*flags):
    return lambda v: f"{v:.1f}{flags[int(v * 10) % len(flags)]}"


# name: (the values, the spelling of one, the kind)
SPELLINGS = {
    "below a limit": (held(25, 99), lambda v: "<25" if v == 25 else v, "bounded"),
    "mostly below": (held(50, 99), lambda v: "< 50" if v == 50 else v, "bounded"),
    "both limits": (held(9, 40), lambda v: {9: "≤9", 40: ">40"}.get(v, v), "bounded"),
    "with a unit": (held(9, 99), lambda v: f"{'<' * (v == 9)}{v} mg/L", "bounded"),
    "undetected": (held(0, 99), lambda v: v or "<LOD", None),
    "top coded": (held(0, 30), lambda v: "30+" if v == 30 else v, "bounded"),
    "or more": (held(0, 30), lambda v: "30 or more" if v == 30 else v, "bounded"),
    "money or more": (held(0, 30), lambda v: f"${v}{'+' * (v == 30)}", "bounded"),
    "flags": (between(10, 999, 0.1), flagged("", "", " p", " be"), None),
    "one flag": (between(10, 999, 0.1), flagged("", "", "", " b"), None),
    "mostly flagged": (between(10, 999, 0.1), flagged("", " p", " p", " p", " e"), None),
    "flags like units": (between(10, 999, 0.1), flagged("", "", " d", " s", " m"), None),
    "capital flags": (between(10, 999, 0.1), flagged("", "", " E", " B"), None),
    "stars": (between(10, 999, 0.1), flagged("", "*", " (p)"), None),
    "labelled ends": (between(1, 6), ends("1 - Not at all", "5 - Very much"), None),
    "labels in brackets": (between(1, 6), ends("1 (poor)", "5 (excellent)"), None),
    "labels first": (between(1, 6), ends("Never (1)", "Always (5)"), None),
    "labels unspaced": (between(1, 6), ends("1=Low", "5=High"), None),
    "all labelled": (between(1, 6), lambda v: f"{v}. {AGREE[v - 1]}", None),
    "brackets": (amounts, lambda v: f" $({-v:,.2f})" if v < 0 else f" ${v:,.2f} ", None),
    "spaced brackets": (amounts, lambda v: f"€ ({-v:.2f})" if v < 0 else f"€ {v:.2f}", None),
    "percentages": (amounts, lambda v: f"({-v:.2f}%)" if v < 0 else f"{v:.2f}%", None),
    "trailing minus": (amounts, lambda v: f"{abs(v):.2f}{'-' * (v < 0)}", None),
    "money": (wide_range, lambda v: "$" + abbreviated(v, ["", "K", "M", "B"]), None),
    "counts": (wide_range, lambda v: abbreviated(v, ["", "k", "m", "bn"]), None),
    "words": (wide_range, lambda v: abbreviated(v, ["", " k", " million", " billion"]), None),
    "grams": (between(1, 14, 100), lambda v: abbreviated(v, [" g", " kg"]), None),
    "bytes": (between(1, 14, 100), lambda v: abbreviated(v, ["MB", "GB"]), None),
    "stopwatch": (between(600, 9000), clock, "duration"),
    "minutes": (between(200, 500), lambda v: f"{v // 60}:{v % 60:02}", "duration"),
    "both clocks": (between(3000, 4000), lambda v: clock(v).removeprefix("0:"), "duration"),
    "over a day": (between(600, 400_000), clock, "duration"),
    "pandas": (between(-9000, 400_000), lambda v: pd.Timedelta(seconds=v), "duration"),
    "worded": (between(1, 300, 60), lambda v: f"{v // 3600}h {v // 60 % 60}m", "duration"),
    "ISO": (between(61, 3000), lambda v: f"PT{v // 60}M{v % 60}S", "duration"),
}


@pytest.mark.parametrize(("draw", "spell", "kind"), SPELLINGS.values(), ids=SPELLINGS)
def test_numbers_are_read_through_their_marks_and_exported_as_typed(rng, draw, spell, kind):
    values = draw(rng)
    typed = [str(spell(value)) for value in values.tolist()]
    table = beside_a_measurement(rng, typed)
    assert table.frame["v"].tolist() == pytest.approx(values)
    assert kind is None or (table.kinds["v"], table.features) == (kind, ["v", "size"])
    exported = label_table(table, [0], [0])["v"]
    for cell, text in zip(exported, typed, strict=True):
        assert cell == text.strip() or cell == float(text)
    # A new row is read as the whole column was, although alone it shows no pattern.
    saved, k = read_table(exploration_bytes(table, {})), rng.integers(ROWS)
    new = read_like(prepare(saved, ["v"]), saved, {"v": [typed[k]]})
    assert new.frame["v"].tolist() == pytest.approx([values[k]])


@pytest.mark.parametrize(
    "levels",
    [
        ["Shop 1", "Shop 2", "Shop 3", "Shop 4"],
        ["<18", "18-64", "65+"],
        ["12A", "12B", "14C", "15A"],
        ["12 A", "12 B", "14 C", "15 A"],
        ["4010 - Sales", "5020 - Rent", "6030 - Wages"],
        ["Paris, France", "Lyon, France", "Rome, Italy", "Milan, Italy", "Bern, Switzerland"],
        ["1st", "2nd", "3rd"],
        ["2 bed", "3 bed", "studio", "loft", "house", "barn"],
    ],
)
def test_words_with_digits_or_commas_stay_categories(rng, levels):
    table = through_csv(rng, {"v": rng.choice(levels, ROWS), "w": rng.choice(["a", "b"], ROWS)})
    assert (table.kinds["v"], set(table.frame["v"])) == ("category", set(levels))


DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%B %d, %Y", "%d-%b-%y"]
DATES += ["%Y/%m/%d 0:00:00", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM", "%Y%m%d"]
NUMBERED = {"created": 86_400, "event_ts": 86_400_000, "lastLogin": 86_400}


@pytest.mark.parametrize("form", [*DATES, *NUMBERED, "serial"])
def test_dates_are_dates_and_features_only_when_chosen(rng, form):
    days = rng.integers(19_000, 20_000, ROWS)
    name = form if form in NUMBERED else "Order Date"
    cells = days * NUMBERED[form] if form in NUMBERED else days + 25_569
    cells = pd.to_datetime(days, unit="D").strftime(form) if form in DATES else cells
    table = beside_a_measurement(rng, cells, name)
    assert table.features == ["size"]
    assert as_days(meant(table, name)).tolist() == days.tolist()
    chosen = automatic(table, columns=[name, "size"])
    assert np.corrcoef(chosen.X[:, 0], days)[0, 1] > 0.9
    assert np.array_equal(prepare(table, **chosen.settings).X, chosen.X)


def test_times_of_day_are_no_durations(rng):
    cells = [clock(second) for second in rng.integers(8 * 3600, 20 * 3600, ROWS)]
    assert beside_a_measurement(rng, cells, "Time").features == ["size"]
    forced = beside_a_measurement(rng, cells, "Time", kinds={"Time": "duration"})
    assert forced.features == ["Time", "size"]


@pytest.mark.parametrize("sign", [";", ", ", "|", ","])
@pytest.mark.parametrize("options", [["bus", "car", "on foot", "tram", "van"], list("12345")])
@pytest.mark.parametrize("most", [2, 4])
def test_several_answers_are_a_yes_or_no_for_each(rng, sign, options, most):
    ticked = np.argsort(rng.random((ROWS, 5))) < rng.integers(1, most + 1, (ROWS, 1))
    table = beside_a_measurement(rng, [sign.join(np.array(options)[row]) for row in ticked])
    assert (table.kinds["v"], automatic(table).columns) == ("answers", ["size"])
    features = automatic(table, columns=["v"])
    assert features.names == [f"v = {option}" for option in options]
    assert np.array_equal(features.original, ticked)
    assert np.array_equal(prepare(table, **features.settings).X, features.X)


def test_decimal_commas_are_no_lists(rng):
    for step in (0.5, 0.1):
        values = (rng.integers(1 / step, 6 / step, ROWS) * step).round(1)
        cells = [f"{value:g}".replace(".", ",") for value in values]
        assert beside_a_measurement(rng, cells).frame["v"].tolist() == values.tolist()


@pytest.mark.parametrize("mark", ["x", "Yes", 1, True, None])
def test_an_empty_tick_box_means_no(rng, mark):
    ticked = rng.random((ROWS, 5)) < [0.1, 0.3, 0.5, 0.7, 0.9]
    boxes = {f"by {k}": np.where(ticked[:, k], mark or f"way {'abcde'[k]}", None) for k in range(5)}
    table = through_csv(rng, {"id": range(ROWS), **boxes})
    features = automatic(table)
    assert np.array_equal(features.original, ticked)
    assert np.array_equal(prepare(table, **features.settings).X, features.X)


SCALES = [
    AGREE,
    ["Never", "Rarely", "Sometimes", "Often", "Always"],
    ["Not at all useful", "Slightly useful", "Moderately useful", "Very useful"],
    ["Very dissatisfied", "Dissatisfied", "Neither", "Satisfied", "Very satisfied"],
]


@pytest.mark.parametrize("words", SCALES)
def test_scales_in_words_count_as_their_numbers(rng, words):
    steps = rng.integers(len(words), size=(ROWS, 4))
    others = {name: rng.normal(40, 9, ROWS).round(1) for name in ("age", "pay", "miles")}
    answers = np.array(words, object)[steps]
    answers[5, 0], answers[6, 1] = "Don't know", answers[6, 1].upper()
    features = automatic(through_csv(rng, others | dict(zip("abcd", answers.T, strict=True))))
    assert features.columns == [*others, *"abcd"]
    assert np.argwhere(features.filled).tolist() == [[5, 3]]
    assert np.array_equal(features.original[6:, 3:], steps[6:])


def test_a_scale_in_another_language_is_clustered_too(rng):
    answers = items(rng, 4, ["nie", "selten", "manchmal", "oft", "immer"])
    table = through_csv(rng, {"a": rng.normal(size=ROWS), "b": rng.normal(size=ROWS), **answers})
    assert automatic(table).columns == ["a", "b", *answers]


@pytest.mark.parametrize("share", [0.25, 0.6])
@pytest.mark.parametrize("words", [AGREE, [1, 2, 3, 4, 5]])
@pytest.mark.parametrize("gate", [("Yes", "No"), (1, 0)])
def test_skipped_questions_are_never_filled_from_others(rng, share, words, gate):
    asked = rng.random(ROWS) > share
    block = {name: pd.Series(cells).where(asked) for name, cells in items(rng, 4, words).items()}
    first = {"uses it": np.where(asked, *gate), "age": rng.normal(40, 9, ROWS)}
    features = automatic(table := through_csv(rng, first | block))
    assert (features.columns, table.kinds["uses it"]) == (["age", *block], "filter")
    assert np.array_equal(features.rows, np.flatnonzero(asked))
    assert np.array_equal(features.apply(table)[1], features.rows)

    more = {name: rng.normal(size=ROWS) for name in "abcde"}
    features = automatic(through_csv(rng, first | block | more))
    assert ("uses it" in features.columns, len(features.rows)) == (True, ROWS)
    skipped = [features.names.index(name) for name in block]
    assert len(np.unique(features.original[~asked][:, skipped], axis=0)) == 1


def counters(rng):
    sizes = np.diff([0, *np.sort(rng.choice(range(4, ROWS, 4), 14, False)), ROWS])
    inner = np.concatenate([np.arange(1, size + 1) for size in sizes])
    return {"Slice": np.repeat(np.arange(1, 16), sizes), "ROI": inner}


def places(rng, *names):
    return {name: rng.normal(40, 3, ROWS).round(3) for name in names}


BOOKKEEPING = {
    "counters": counters,
    "weight": lambda rng: {"weight": rng.choice([0.4, 1.0, 2.1], ROWS)},
    "named weight": lambda rng: {"SamplingWeight": rng.integers(900, 9000, ROWS)},
    "final weight": lambda rng: {"final_wt": rng.uniform(900, 9000, ROWS)},
    "Qualtrics": lambda rng: places(rng, "Duration (in seconds)", "Progress", "LocationLatitude"),
    "no tool": lambda rng: places(rng, "Percent complete", "Latitude", "Longitude"),
    "other tools": lambda rng: places(rng, "lastpage", "Latitude", "Longitude", "Time Spent"),
}


@pytest.mark.parametrize("make", BOOKKEEPING.values(), ids=BOOKKEEPING)
def test_bookkeeping_is_left_out_with_a_reason(rng, make):
    kept, extra = {"age": rng.normal(40, 9, ROWS), **items(rng)}, make(rng)
    table = through_csv(rng, extra | kept)
    assert automatic(table).columns == list(kept)
    assert all(f"'{name}' (" in said(table) for name in extra)


def test_measurements_that_resemble_bookkeeping_are_kept(rng):
    columns = places(rng, "weight", "Duration", "Latitude", "Longitude", "depth", "density")
    columns |= {"population": rng.integers(1.1e9, 1.5e9, ROWS), "sample weight": rng.random(ROWS)}
    columns |= {"reaction time": rng.integers(25_000, 50_000, ROWS)}
    assert through_csv(rng, columns).features == list(columns)


@pytest.fixture(scope="module")
def found():
    rng, group = np.random.default_rng(0), np.arange(ROWS) % 2
    question = "How satisfied were you, on the whole, with the {} during your last visit to us?"
    frame = pd.DataFrame(
        {
            "depth": rng.normal(group * 9),
            "lap": [clock(v) for v in rng.integers(300, 310, ROWS) + group * 60],
            "joined": pd.to_datetime(19_000 + group * 400, unit="D").strftime("%Y-%m-%d"),
            "member": group,
            "remark": [
                f"{('parcel came late', 'was a fair price')[g]} on day {k}"
                for k, g in enumerate(group)
            ],
            **{question.format(thing): rng.normal(group * 5) for thing in ("food", "staff")},
        },
        index=pd.MultiIndex.from_arrays(
            [rng.permutation(ROWS), group * 500], names=["who", "shop"]
        ),
    )
    return frame, cluster_table(frame, q=0.1, s=20, n_clusters=2)


def test_profiles_speak_of_each_kind_in_its_own_terms(found):
    lines = found[1].describe().set_index("column")
    text = lines[lines["cluster"] == found[1].labels[0]]["text"]
    assert text["joined"] == "early joined (2022-01-08 against 2023-02-12)"
    assert text["lap"].startswith("low lap (5:0")
    assert text["member"] == "member = 0 (100% against 0%)"
    assert text["remark"] == "remark mentions 'came', 'late', 'parcel' (100% against 0%)"
    assert [sum(thing in line for line in text) for thing in ("food", "staff")] == [1, 1]


def test_the_report_and_plots_show_durations_and_dates(found):
    page = found[1].report()
    assert "5:0" in page
    assert "2022-01-08" in page
    assert len(plots.profile(found[1], most=9)) == len(found[1].profile.columns)


def test_a_frame_keeps_its_index_and_the_result_pickles(found):
    frame, found = found
    assert {"who", "shop"}.isdisjoint(found.features.columns)
    assert all(f"'{name}'" in said(found) or len(name) > 70 for name in found.table.frame)
    assert frame.assign(c=found.frame["cluster"])["c"].tolist() == found.labels.tolist()
    assert len(found.frame.groupby("shop")) == 2
    copy = pickle.loads(pickle.dumps(found))
    assert copy.predict(frame).tolist() == found.labels.tolist()
    assert copy.with_settings(q=0.2).labels.tolist() == found.with_settings(q=0.2).labels.tolist()


def test_our_own_export_has_the_same_features(found):
    exported = found[1].named({0: "slow"}).with_settings(outliers=0.05).frame
    assert (
        read(exported.drop(columns="shop").to_csv(index=False)).features == found[1].table.features
    )


def test_kinds_and_names_can_be_given(rng):
    columns = {"zip": rng.choice([101, 205, 309], ROWS), "row id": rng.choice(900, ROWS)}
    columns |= {"size": rng.normal(size=ROWS), "t": [f"{k} x" if k % 3 else k for k in range(ROWS)]}
    options = {"rename": {"zip": "area"}, "kinds": {"area": "category", "row id": "measurement"}}
    plain = through_csv(rng, columns)
    for table in (
        through_csv(rng, columns, **options),
        read_table(plain, **options),
        read_table(exploration_bytes(plain, {"columns": ["zip"]}), **options),
    ):
        assert (table.features[:2], table.categories) == (["row id", "size"], ["area"])
        assert table.settings.get("columns", ["area"]) == ["area"]
        assert read_table(table, **table.options) is table
        features = automatic(table, columns=["area"])
        assert features.names == ["area = 101", "area = 205", "area = 309"]
        assert np.array_equal(features.apply(read_like(features, table, columns))[0], features.X)


@pytest.mark.parametrize("kind", KINDS)
def test_any_kind_is_taken_or_refused_for_any_column(found, kind):
    for name in found[0].columns[:5]:
        try:
            table = read_table(found[1].table, kinds={name: kind})
            features = automatic(table, columns=[name, found[0].columns[-1]])
        except ValueError as error:
            assert name in str(error)  # noqa: PT017
        else:
            assert table.kinds[name] == kind
            assert np.isfinite(features.X).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinds": {"a": "colour"}}, "A kind must be one of"),
        ({"kinds": {"z": "date"}}, "no column 'z'"),
        ({"kinds": {"b": "measurement"}}, "cannot be read as the kind"),
        ({"rename": {"a": "b"}}, "Two columns would be called"),
        ({"rename": ["a"]}, "must map"),
        ({"wide": True}, "not long"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        read("a,b\n1.5,u\n2.5,v\n", **options)


def test_new_rows_are_read_with_the_saved_options(rng):
    frame = pd.DataFrame({"a": rng.normal(size=ROWS).round(2), **items(rng)})
    frame.loc[::9, "a"] = -999
    text = "Title\n" + frame.to_csv(index=False, sep=";")
    fitted = read_table(exploration_bytes(read(text, missing="-999", header=2, delimiter=";"), {}))
    features = automatic(fitted)
    for source in (io.StringIO(text.lower()), frame.to_csv(index=False).encode(), frame):
        new = read_like(features, fitted, source)
        assert np.array_equal(features.apply(new)[0], features.X)
        assert unseen_levels(features, new) == []
    (note,) = unseen_levels(features, read_like(features, fitted, frame.assign(q1="Meh")))
    assert "'q1' has unseen levels" in note


def test_a_file_saved_without_kinds_is_prepared_as_it_was(rng):
    dates = rng.choice(["2024-01-05", "2024-02-05", "2024-09-05"], ROWS)
    table = through_csv(
        rng, {"day": dates, "ways": rng.choice(["a", "b", "a;b", "b;c", "c;a"], ROWS)}
    )
    old = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(exploration_bytes(table, {"columns": ["day", "ways"]}))) as new:
        manifest = json.loads(new.read("exploration.json"))
        assert (manifest["version"], manifest.pop("plan")["kinds"]["ways"]) == (3, "answers")
        with zipfile.ZipFile(old, "w") as archive:
            archive.writestr("exploration.json", json.dumps(manifest | {"version": 2}))
            archive.writestr("table.parquet", new.read("table.parquet"))
    features = prepare(old.getvalue(), ["day", "ways"], transforms="none")
    assert np.array_equal(features.original, pd.get_dummies(table.frame))


# Tables


@pytest.mark.parametrize("with_id", [False, True])
@pytest.mark.parametrize("words", [AGREE, [1, 2, 3, 4, 5], ["1 - Low", 2, 3, "4 - High"]])
def test_a_surveys_second_header_row(rng, with_id, words):
    body = pd.DataFrame({"id": 10**9 + rng.choice(10**6, ROWS), **items(rng, 5, words)})
    asked, things = [f"Question {c}?" for c in "ABCDE"], ["Parking", "Prices", "Staff", "Light"]
    for first, second, names in (
        (asked, ["Response"] * 5, asked),
        (asked, [f"What do you think of {c}?" for c in "ABCDE"], asked),
        (["Rate these", "", "", "", "Overall"], [*things, "Response"], [*things, "Overall"]),
    ):
        lines = [",".join([lead] * with_id + row) for lead, row in (("ID", first), ("", second))]
        text = "\n".join([*lines, body.iloc[:, 1 - with_id :].to_csv(index=False, header=False)])
        frame = read(text).frame
        assert (list(frame), len(frame)) == (["ID"] * with_id + names, ROWS)


@pytest.mark.parametrize("years", [range(2015, 2019), range(2021, 2013, -1), range(1990, 2015, 5)])
def test_years_name_the_columns_of_counts_like_them(rng, years):
    counts = pd.DataFrame(rng.integers(500, 6000, (40, len(years))), columns=years)
    table = through_csv(rng, counts.set_axis([f"A{k}" for k in range(40)]).reset_index())
    assert table.frame.iloc[:, 1:].to_numpy().tolist() == counts.to_numpy().tolist()


@pytest.mark.parametrize("mark", ["!", "#"])
@pytest.mark.parametrize("name", ["g{}", "#{}", "#SO {}"])
@pytest.mark.parametrize("details", [0, 30])
def test_marked_lines_above_a_table_and_marked_names_in_it(rng, mark, name, details):
    frame = pd.DataFrame(rng.normal(size=(ROWS, 3)).round(2), columns=["Tax 1 Value", "b", "c"])
    frame.insert(0, "name", [name.format(k + 1001) for k in range(ROWS)])
    sign = rng.choice([",", "\t"])
    above = [[f"{mark}key_{k}", *([k] * 3 if k % 2 else "uvw")] for k in range(details)]
    text = "".join(sign.join(map(str, row)) + "\n" for row in above)
    text += frame.to_csv(index=False, sep=sign) + f"{mark}end\n"
    assert read(text).frame.astype(object).equals(frame.astype(object))


@pytest.mark.parametrize("label", ["{} Total", "Subtotal", "Summe {}", "", "Average"])
@pytest.mark.parametrize("above", [False, True])
def test_subtotals_are_skipped_if_they_add_up(rng, label, above):
    values = rng.uniform(10, 900, (ROWS, 2)).round(2)
    rows = []
    for area, block in zip("ABCDEFGHI", np.split(values, 9), strict=True):
        own = [[area, "Total Wine" if k == 3 else f"Shop {k}", *row] for k, row in enumerate(block)]
        total = [label.format(area), "", *(block.mean(0) if label == "Average" else block.sum(0))]
        rows += [total, *own] if above else [*own, total]
    table = through_csv(rng, pd.DataFrame(rows, columns=["area", "shop", "a", "b"]).round(2))
    assert table.frame[["a", "b"]].to_numpy().tolist() == values.tolist()


def test_a_long_table_is_recognised_and_spread(rng):
    wide = pd.DataFrame(rng.normal(9, 1, (30, 3)).round(2), columns=["iron", "salt", "urea"])
    wide.insert(0, "who", rng.choice([range(100, 130), [f"P{k}" for k in range(30)]]))
    wide.insert(1, "ward", rng.choice(["east", "west"], 30))
    long = wide.melt(["who", "ward"], var_name="assay", value_name="level").sample(
        frac=1, random_state=0
    )
    (ambiguity,) = through_csv(rng, long).ambiguities
    assert (ambiguity.option, ambiguity.choices) == ("wide", (False, True))
    spread = through_csv(rng, long, wide=True).frame.sort_values(["iron", "salt"])[list(wide)]
    assert (
        spread.astype(str).to_numpy().tolist()
        == wide.sort_values(["iron", "salt"]).astype(str).to_numpy().tolist()
    )
    assert not through_csv(rng, wide).ambiguities


@pytest.mark.parametrize("shape", [(40, 3), (5, 30)])
def test_json_is_never_transposed_in_silence(rng, shape):
    frame = pd.DataFrame(rng.normal(size=shape).round(2)).add_prefix("c").astype(object)
    frame.iloc[2, 1] = "broken"
    for text in (frame.to_json(), json.dumps(frame.to_dict("list")), frame.to_json(orient="index")):
        assert read(text).frame.shape == shape


def test_sas_text_and_versions():
    frame = pd.DataFrame({"city": ["Zürich", "Łódź", "Bern"], "size": [1.5, 2.5, 4.0]})
    five, eight = (written(pyreadstat.write_xport, frame, file_format_version=v) for v in (5, 8))
    assert read_table(five).frame["city"].tolist() == frame["city"].tolist()
    with pytest.raises(ValueError, match="XPORT 8"):
        read_table(eight)
