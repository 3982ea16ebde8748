"""The colours of clusters, in plots and reports alike."""

# Okabe and Ito's colours, then Tol's muted ones: both made for colour-blind readers.
PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9",
    "#999933", "#882255", "#6A5ACD", "#44AA99", "#DDCC77", "#AA4499",
)  # fmt: skip
