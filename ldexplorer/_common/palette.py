"""The colours of clusters and of categories, in plots and reports alike."""

from collections.abc import Iterable

# Okabe and Ito's six colours for colour-blind readers, then six that were searched for to lie as
# far as possible from those and from each other, with and without colour blindness.
PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9",
    "#990077", "#665500", "#88DD99", "#8866EE", "#5533BB", "#995566",
)  # fmt: skip
# Positions in PALETTE that go by one name, such as two greens, or are close to some eyes.
ALIKE_PAIRS = (
    (2, 8), (0, 9), (0, 10), (9, 10), (3, 9), (2, 11), (3, 11), (4, 11), (6, 11), (7, 11),
)  # fmt: skip
# As many again, none of them a cluster's, so that a category is not taken for a cluster.
CATEGORY_PALETTE = (
    "#9900DD", "#66CC00", "#990000", "#FF55EE", "#006655", "#FF9999",
    "#887700", "#CC0088", "#00DDDD", "#334488", "#DDCC44", "#BBAAFF",
)  # fmt: skip
GREY = "#8a929e"  # for what belongs to no cluster, or has no value
LOW, HIGH = "#5b6fd6", "#dd4444"  # the ends of a heat map


def colours_of(slots: Iterable[int]) -> list[str]:
    """A negative slot is grey."""
    return [PALETTE[slot % len(PALETTE)] if slot >= 0 else GREY for slot in slots]
