"""``ldexplorer cluster`` from start to finish, on a small table and on a long one."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import fountain, timed, within

_REPEATS = 9
# The same files in and out through pandas, with no clustering at all.
_PANDAS = """
import sys, pandas
frame = pandas.read_csv(sys.argv[1])
frame = frame.assign(cluster=0, depth=frame.x1 / 3, density=frame.x2 / 3, mode=0)
if sys.argv[2].endswith("csv"):
    frame.to_csv(sys.argv[2], index=False)
else:
    frame.to_excel(sys.argv[2], index=False)
"""


def _python(*words: object) -> None:
    subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)


def _cpu_seconds(*words: object) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    _python(*words)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _table(path: Path, rows: int, columns: int) -> Path:
    names = [f"x{j + 1}" for j in range(columns)]
    pd.DataFrame(fountain(rows, columns), columns=names).to_csv(path, index=False)
    return path


def main() -> None:
    cluster = ("-m", "ldexplorer", "cluster")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small = _table(folder / "small.csv", 300, 4)
        # In turns, so that both meet the same machine. The first turn compiles, and is dropped.
        turns = [
            (
                timed(lambda: _python(*cluster, small))[1],
                timed(lambda: _python("-c", "import pandas, numba"))[1],
            )
            for _ in range(_REPEATS + 1)
        ]
        within("300 rows, against importing pandas and numba", *np.median(turns[1:], axis=0), 2)

        long = _table(folder / "long.csv", 200_000, 10)
        _python(*cluster, long)  # compiles what only large tables use
        for output in (folder / "out.csv", folder / "out.xlsx"):
            within(
                f"200,000 rows by 10 to {output.suffix}, CPU time, against pandas copying the file",
                _cpu_seconds(*cluster, long, "-o", output),
                _cpu_seconds("-c", _PANDAS, long, output),
            )


if __name__ == "__main__":
    main()
