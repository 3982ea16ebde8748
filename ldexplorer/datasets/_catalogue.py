"""The list of examples, and loading one."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from ldexplorer.datasets import _simulated as known
from ldexplorer.datasets._density import Density


@dataclass(frozen=True, eq=False)
class DatasetInfo:
    """What is known of an example without loading it.

    Attributes
    ----------
    name, title, credit
        What `load` calls it, what menus call it, and whose data it is.
    q, s
        A preset for lens depth in Euclidean distance (at n = 1,000 for simulated data).
    scale
        "none" or "standard": the scaling that the preset is for.
    density
        The true density of a simulated example; None for real data.
    automatic
        Whether the example is better shown with every setting left to `cluster_table`, as a
        wide or gappy table is, than with its preset.
    """

    name: str
    title: str
    q: float
    s: int
    credit: str
    density: Density | None
    scale: str
    automatic: bool = field(default=False, kw_only=True)

    @property
    def simulated(self) -> bool:
        """Whether the rows are drawn from a known density."""
        return self.density is not None


@dataclass(frozen=True, eq=False)
class Dataset(DatasetInfo):
    """An example table, with all of its `DatasetInfo`.

    Attributes
    ----------
    frame
        The rows, in their own units. It belongs to the caller alone.
    features
        The columns of measurements. They may have gaps.
    classes
        The column of known classes, if any. For simulated data it holds each point's true basin,
        as a row number of ``density.modes``.
    """

    frame: pd.DataFrame
    features: tuple[str, ...]
    classes: str | None


_PAPER = "Francisci, Agostinelli, Nieto-Reyes and Vidyashankar"
_WAND = "Wand and Jones (1993)"
_FOUNTAIN = "Chacón (2009)"
_WOLBERG = "Wolberg et al. (1995); CC BY 4.0"
_DONOHO = "Donoho and Ramos (1982), Quinlan (1993); CC BY 4.0"
_NOISE = "Simulated noise with one true cluster"

_real, _simulated = partial(DatasetInfo, density=None), partial(DatasetInfo, scale="none")
# The paper's densities take a setting from its tables. No setting is reliable for (L) Quadrimodal
# or for nested rings.
_LISTED = [
    _real("iris", "Iris", 0.05, 30, "Anderson (1935), Fisher (1936); CC BY 4.0", scale="none"),
    _real("seeds", "Seeds", 0.05, 30, "Charytanowicz et al. (2010); CC BY 4.0", scale="none"),
    _real("faithful", "Old Faithful", 0.05, 30, "Azzalini and Bowman (1990)", scale="standard"),
    _real("penguins", "Palmer penguins", 0.1, 30, "Gorman et al. (2014); CC0", scale="standard"),
    _simulated("bimodal", "Bimodal", 0.1, 50, _PAPER, known.BIMODAL),
    _simulated("quadrimodal", "Quadrimodal", 0.1, 50, _PAPER, known.QUADRIMODAL),
    _simulated("bimodal-iv", "(H) Bimodal IV", 0.1, 50, _WAND, known.BIMODAL_IV),
    _simulated("trimodal-iii", "(K) Trimodal III", 0.1, 30, _WAND, known.TRIMODAL_III),
    _simulated("quadrimodal-l", "(L) Quadrimodal", 0.05, 50, _WAND, known.QUADRIMODAL_L),
    _simulated("fountain", "#10 Fountain", 0.05, 30, _FOUNTAIN, known.FOUNTAIN),
    _simulated("mult-bimodal", "Mult. Bimodal", 0.1, 50, _PAPER, known.MULT_BIMODAL),
    _simulated("mult-quadrimodal", "Mult. Quadrimodal", 0.1, 50, _PAPER, known.MULT_QUADRIMODAL),
    _simulated("circular-2", "Circular 2", 0.2, 50, _PAPER, known.CIRCULAR_2),
    _simulated("circular-2-cauchy", "Circular 2 Cauchy", 0.15, 50, _PAPER, known.CIRCULAR_2_CAUCHY),
    _simulated("circular-3", "Circular 3", 0.2, 50, _PAPER, known.CIRCULAR_3),
    _simulated("circular-4-cauchy", "Circular 4 Cauchy", 0.1, 30, _PAPER, known.CIRCULAR_4_CAUCHY),
    _simulated("bimodal-1d", "Bimodal (1-D)", 0.3, 50, _PAPER, known.BIMODAL_1D),
    _simulated("quadrimodal-1d", "Quadrimodal (1-D)", 0.15, 60, _PAPER, known.QUADRIMODAL_1D),
    _simulated("normal", "Normal noise", 0.2, 30, _NOISE, known.NORMAL),
    _simulated("uniform", "Uniform noise", 0.5, 30, _NOISE, known.UNIFORM),
    _real("tumours", "Breast tumours", 0.07, 25, _WOLBERG, scale="standard", automatic=True),
    _real("cars", "Cars", 0.1, 20, _DONOHO, scale="standard", automatic=True),
]
_EXAMPLES = {example.name: example for example in _LISTED}
_CLASSES = {"iris": "species", "seeds": "variety", "penguins": "species", "tumours": "diagnosis"}


def names() -> tuple[str, ...]:
    """The name of every example.

    Returns
    -------
    tuple of str
        Names for `info` and `load`. A new example is added at the end.
    """
    return tuple(_EXAMPLES)


def info(name: str) -> DatasetInfo:
    """An example's title, preset, credit and density. Nothing is read or drawn.

    Parameters
    ----------
    name
        One of `names`.

    Returns
    -------
    DatasetInfo
    """
    if not isinstance(name, str) or name not in _EXAMPLES:
        raise ValueError(f"There is no example named {name!r}; choose from {', '.join(names())}.")
    return _EXAMPLES[name]


def load(name: str, *, n: int = 1000, seed: int = 0) -> Dataset:
    """Read a real example, or draw a simulated one.

    Parameters
    ----------
    name
        One of `names`.
    n, seed
        How many points to draw, and with which seed. Real examples ignore both.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> iris = load("iris")
    >>> iris.frame.shape, iris.classes, iris.q, iris.s
    ((150, 5), 'species', 0.05, 30)
    """
    about = info(name)
    if about.density is None:
        frame = pd.read_csv(_data_folder() / f"{name}.csv")
        classes = _CLASSES.get(name)
    else:
        points = about.density.sample(n, seed)
        frame = pd.DataFrame(points, columns=[f"x{j + 1}" for j in range(points.shape[1])])
        classes = "basin"
        frame[classes] = about.density.basin(points)
    features = tuple(column for column in frame.select_dtypes("number") if column != classes)
    return Dataset(**vars(about), frame=frame, features=features, classes=classes)


def _data_folder() -> Path:
    """The wheel holds the tables beside this file; a checkout keeps them at its root."""
    here = Path(__file__).parent
    return here / "data" if (here / "data").is_dir() else here.parents[1] / "data"
