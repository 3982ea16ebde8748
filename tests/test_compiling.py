import subprocess
import sys

_USE = """
from numba.core import event
from ldexplorer import DepthEngine, datasets
from ldexplorer.clustering import merge, suggest
from ldexplorer.engine import Grid

X = datasets.info("fountain").density.sample(300, 0)
with event.install_recorder("numba:compile") as compiled:
    suggest(DepthEngine(X))
    for depth in ("lens", "skeleton", "simplicial", "halfspace"):
        result = merge(DepthEngine(X).cluster(depth=depth, beta=3), prominence=1)
        result.basins(result.surface(Grid((-2, 2), (-2, 2), (9, 9))))
print(*{item.data["dispatcher"].py_func.__name__ for _, item in compiled.buffer})
"""
_START = """
from ldexplorer._compiling import compile_in_background
child = compile_in_background()
print("done before" if child is None else child.wait())
"""


def run(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True).strip()


def test_after_the_background_process_nothing_is_left_to_compile():
    assert run(_START) in ("0", "done before")
    assert run(_USE) == ""
    assert run(_START) == "done before"
