"""``python -m benchmarks [NAME ...]`` runs the named benchmarks, or all of them."""

import subprocess
import sys

NAMES = (
    "automatic",
    "speed",
    "scale",
    "wide",
    "command",
    "browser",
    "classroom",
    "course",
    "depths",
    "real",
    "weights",
)
NAMES += ("membership",)

if unknown := [name for name in sys.argv[1:] if name not in NAMES]:
    sys.exit(f"There is no benchmark {unknown[0]!r}. Choose from {', '.join(NAMES)}.")
failed = False
for name in sys.argv[1:] or NAMES:
    print(f"\n# {name}", flush=True)
    failed |= (
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode != 0
    )
sys.exit(failed)
