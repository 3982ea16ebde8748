"""Replicated simulations, set beside the paper's figures, and the methods compared in them."""

from ldexplorer.studies._baselines import hdbscan, hierarchical, kernel_mean_shift
from ldexplorer.studies._run import reproduce_paper, run_study
from ldexplorer.studies._study import Study

__all__ = ["Study", "hdbscan", "hierarchical", "kernel_mean_shift", "reproduce_paper", "run_study"]
