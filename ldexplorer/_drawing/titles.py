"""What the user sees in place of a setting's value."""

DEPTH_TITLES = {
    "lens": "Lens",
    "spherical": "Spherical",
    "skeleton": "β-skeleton",
    "simplicial": "Simplicial",
    "halfspace": "Half-space",
    "halfregion": "Half-region",
}
# Each distance's name inside a sentence, and what it is.
DISTANCES = {
    "euclidean": ("Euclidean", "The straight line between rows. Best in a few columns."),
    "diffusion": ("diffusion", "Along chains of neighbours. For many columns, or curved groups."),
    "cosine": ("cosine", "The angle between rows, whatever their size. For embeddings."),
    "manhattan": ("Manhattan", "The sum of the differences. One wild column counts for less."),
    "haversine": ("haversine", "Over the globe, in km, from latitude and longitude."),
    "precomputed": ("precomputed", "The table already holds the distances between its rows."),
}
METHOD_TITLES = {
    **DEPTH_TITLES,
    "kmeans": "k-means",
    "mixture": "Gaussian mixture",
    "kernel": "Kernel mean shift",
    "hierarchical": "Hierarchical",
    "hdbscan": "HDBSCAN",
}
LAYER_TITLES = {
    "surface": "Surface",
    "contours": "Contours",
    "points": "Points",
    "modes": "Modes",
    "paths": "Trajectories",
    "basins": "Basins",
}
