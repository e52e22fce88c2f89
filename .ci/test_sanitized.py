"""Build the core with GCC's address and undefined-behaviour sanitizers, and test that build."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SANITIZE = "-fsanitize=address,undefined -fno-sanitize-recover=all"
TESTS = [
    "tests/native",
    "tests/ellipsoid/enclosure",
    "tests/ellipsoid/geometry",
    "tests/solvers",
]


def library(name: str) -> str:
    return subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()


def main(tests: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        # In a copy, so that the ordinary build stays as it is.
        folder, built = Path(name), shutil.ignore_patterns("*.so", "__pycache__")
        for part in ("sklearn_mvee", "tests"):
            shutil.copytree(ROOT / part, folder / part, ignore=built)
        for part in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / part, folder)
        environment = os.environ | {"SKLEARN_MVEE_BACKEND": "compiled", "PYTHONPATH": name}
        flags = {"CC": "gcc", "CFLAGS": f"{SANITIZE} -g1", "LDFLAGS": SANITIZE}
        build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, env=environment | flags, check=True)
        environment |= {
            # The sanitizer must find the C++ runtime at once, or SciPy's exceptions abort.
            "LD_PRELOAD": f"{library('libasan.so')} {library('libstdc++.so')}",
            # Python frees little at exit.
            "ASAN_OPTIONS": "detect_leaks=0",
            "OPENBLAS_NUM_THREADS": "1",
        }
        test = [sys.executable, "-m", "pytest", "-q", "--capture=sys", *tests]
        subprocess.run(test, cwd=folder, env=environment, check=True)


if __name__ == "__main__":
    main(sys.argv[1:] or [*TESTS, "-n", "auto"])
