"""What the user sees in place of a setting's value."""

DEPTH_TITLES = {
    "lens": "Lens",
    "spherical": "Spherical",
    "skeleton": "β-skeleton",
    "simplicial": "Simplicial",
    "halfspace": "Half-space",
    "halfregion": "Half-region",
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
