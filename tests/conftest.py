"""What makes the whole suite quicker. The variables reach every process that a test starts."""

import gc
import os
from pathlib import Path

_BROWSER_TESTS = Path(__file__).parent / "ui" / "browser"
# A copy of the package, such as the built wheel, then finds the kernels that are compiled already.
_KERNELS = Path(__file__).parents[1] / "ldexplorer" / "__pycache__"
os.environ.setdefault("NUMBA_CACHE_DIR", str(_KERNELS))
# The test processes fill the cores, where BLAS's own threads would only spin.
for library in ("OPENBLAS", "OMP", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

# Imports and the compiler make millions of objects, which each collection would search again.
gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that no process is left with one at the end."""
    items.sort(key=lambda item: not item.path.is_relative_to(_BROWSER_TESTS))
    gc.freeze()
