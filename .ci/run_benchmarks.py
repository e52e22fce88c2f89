"""Run every benchmark once with `--tiny`, so that none rots. Their figures then mean nothing."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# A tiny run takes seconds, so a script that takes this long has missed the flag.
MAX_SECONDS = 120


def runs(script: Path) -> bool:
    start = time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    # Figures go to a path under the working folder.
    with tempfile.TemporaryDirectory() as folder:
        result = subprocess.run(
            [sys.executable, script, "--tiny"],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=MAX_SECONDS,
        )
    outcome = f"failed:\n{result.stdout}" if result.returncode else "ran"
    print(f"{script.name} ({time.perf_counter() - start:.0f} s) {outcome}", flush=True)
    return result.returncode == 0


def main(names: list[str]) -> None:
    scripts = [Path(name).resolve() for name in names] or sorted(ROOT.glob("benchmarks/*.py"))
    mains = [script for script in scripts if '__name__ == "__main__"' in script.read_text("utf-8")]
    if failed := [script.name for script in mains if not runs(script)]:
        sys.exit(f"These benchmarks failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
