"""What changes the meaning of a result: a few words each, with details and the control for it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ldexplorer._common.wording import counted, listed, quoted, shortened
from ldexplorer._drawing.data import Data, once_per_data
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.titles import DISTANCES
from ldexplorer.analysis.internal import Details
from ldexplorer.engine.internal import facts_of
from ldexplorer.spaces import VIEWS
from ldexplorer.ui.widgets.choices import SCALING

_TRANSFORMED = {
    "log": "on a log scale",
    "sqrt": "as square roots",
    "asinh": "with tails shortened",
    "jitter": "jittered",
    "category": "as categories",
}
_SCALED = {"standard": "standardised", "robust": "robustly scaled", "none": "unscaled"}
_ON_GAPS, _ON_WEIGHTS = ("Left out", "Filled gaps"), "Weighted"  # how such notes start


class Chip(NamedTuple):
    key: str
    text: str
    sentences: Sequence[str]
    choices: Sequence[str] = ()  # the settings that change it
    # One that has further controls, as "name" or "name/page", and its button's title.
    tool: tuple[str, str] | None = None
    warns: bool = False


def chips_of(scene: Scene) -> list[Chip]:
    chips = [make(scene) for make in (_distance, _sample, _noise, _edits)]
    return list(filter(None, [*_of_table(scene.data), *chips]))


@once_per_data
def _of_table(data: Data) -> list[Chip | None]:
    return [make(data) for make in (_reading, _gaps, _weights, _columns, _preparing)]


def _reading(data: Data) -> Chip | None:
    table = data.table
    notes = [note for note in table.notes if not note.startswith("Not selected")]  # see _columns
    if data.example is not None or not notes:
        return None
    text = "read with a guess" if table.ambiguities else counted(len(notes), "file note")
    tool = ("table/reading", "See how it was read…")
    return Chip("reading", text, notes, tool=tool, warns=bool(table.ambiguities))


def _gaps(data: Data) -> Chip | None:
    features = data.features
    lost = len(data.table.frame) - len(features.rows)
    filled = int(features.filled.any(1).sum()) if features.gaps == "fill" else 0
    words = [f"{counted(lost, 'row')} left out"] if lost else []
    if filled:
        words.append(f"{counted(filled, 'row')} filled")
    notes = [note for note in features.notes if note.startswith(_ON_GAPS)]
    return Chip("gaps", ", ".join(words), notes, ["gaps"], warns=lost > 0) if words else None


def _columns(data: Data) -> Chip | None:
    table, used = data.table, data.features.prepared
    by_reason, reasons = defaultdict(list), {**table.unselected, **Details(data.opening).left_out}
    for name in table.frame.columns:
        if name not in used:
            known = name == data.settings["classes"]
            reason = "the known classes" if known else reasons.get(name, "not chosen")
            by_reason[reason].append(quoted(name))
    if len(used) <= 2 and by_reason.keys() <= {"the known classes"}:
        return None
    sentences = [f"Clustered: {listed(map(quoted, used), 30)}."]
    for reason, names in by_reason.items():
        sentences.append(f"Not clustered ({reason}): {listed(names, 15)}.")
    text = counted(table.frame.shape[1], "column")
    text = f"{len(used):,} of {text}" if by_reason else text
    return Chip("columns", text, sentences, tool=("table/columns", "Choose columns…"))


def _weights(data: Data) -> Chip | None:
    if (name := data.settings["weights"]) is None:
        return None
    notes = [note for note in data.features.notes if note.startswith(_ON_WEIGHTS)]
    return Chip("weights", f"weighted by {shortened(name, 20)}", notes, tool=("table", "Change…"))


def _preparing(data: Data) -> Chip | None:
    features = data.features
    kinds = Counter(kind for one in features.prepared.values() for kind in one.transform.split("+"))
    done = (kind for kind in _TRANSFORMED if kinds[kind])
    words = [f"{counted(kinds[kind], 'column')} {_TRANSFORMED[kind]}" for kind in done]
    if wild := sum(column.clipped for column in features.prepared.values()):
        words.append(f"{counted(wild, 'value')} clipped")
    notes = [note for note in features.notes if not note.startswith((*_ON_GAPS, _ON_WEIGHTS))]
    if not (words or notes) and features.scale == "none" and data.example is not None:
        return None
    text = ", ".join([*words, _SCALED[features.scale]])
    tool = ("table/columns", "Column by column…")
    sentences = notes or [SCALING[features.scale]]
    return Chip("preparing", text, sentences, ["transforms", "scale"], tool)


def _distance(scene: Scene) -> Chip | None:
    metric = scene.found.metric
    if metric == "euclidean" and scene.data.example is not None and scene.data.p <= 2:
        return None
    relative = [note for note in scene.result.notes if "density is relative" in note]
    tool = ("distance", "Choose another…")
    name, *sentences = DISTANCES[metric]
    if view := scene.found.engine.diffusion_view:
        sentences.append(f"Walks go between rows that are neighbours on {VIEWS[view]}.")
    return Chip("distance", f"{name} distance", [*sentences, *relative], tool=tool)


def _sample(scene: Scene) -> Chip | None:
    # A provisional result is soon replaced, and a chip that came and went would move the plot.
    result = scene.data.opening.result if facts_of(scene.result).provisional else scene.result
    if not (notes := facts_of(result).approximations):
        return None
    sample = result.reference_rows
    text = "approximate depth" if sample is None else f"sample of {len(sample):,}"
    return Chip("sample", text, notes, ["exact"], warns=True)


def _edits(scene: Scene) -> Chip | None:
    if not (outcomes := Details(scene.found).edited.outcomes):
        return None
    lapsed = sum(not outcome.applies for outcome in outcomes)
    text = counted(len(outcomes), "edit") + (f", {lapsed} not applied" if lapsed else "")
    sentences = [outcome.sentence for outcome in outcomes]
    return Chip("edits", text, sentences, tool=("merge", "Take some back…"), warns=lapsed > 0)


def _noise(scene: Scene) -> Chip | None:
    if (noise := scene.found.noise) is None:
        return None
    sentence = "The rows with the highest outlier scores are grey, and are exported as cluster -1."
    text, tool = f"{counted(int(noise.sum()), 'row')} as noise", ("outliers", "See them…")
    return Chip("noise", text, [sentence], ["outliers"], tool, warns=True)
