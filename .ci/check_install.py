"""Install a wheel, an sdist and the git URL afresh, and run the README's example in each.

The sdist is installed with no C compiler, and must work on the NumPy path. The wheel is built
from the sdist, so it shows that the sdist holds all of the core's sources.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

CHECKS = """
import importlib.resources, importlib.util, sys, sklearn_mvee
assert sklearn_mvee.__file__.startswith(sys.prefix), sklearn_mvee.__file__
assert importlib.resources.files("sklearn_mvee").joinpath("py.typed").is_file()
assert sklearn_mvee.backend() == sys.argv[1], sklearn_mvee.backend()
assert not any(map(importlib.util.find_spec, ["matplotlib", "dask", "pandas"]))
"""


def main() -> None:
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build = [sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        (wheel,), (sdist,) = folder.glob("dist/*.whl"), folder.glob("dist/*.tar.gz")
        for kind, source in {"wheel": wheel, "sdist": sdist, "git": f"git+{ROOT.as_uri()}"}.items():
            python = folder / kind / "bin/python"
            subprocess.run([sys.executable, "-m", "venv", folder / kind], check=True)
            backend = "numpy" if kind == "sdist" else "compiled"
            environment = os.environ | {"SKLEARN_MVEE_BACKEND": ""}
            if backend == "numpy":
                environment["CC"] = str(folder / "no-compiler")
            install = [python, "-m", "pip", "install", "--quiet", source]
            subprocess.run(install, env=environment, check=True)
            run = [python, "-W", "error", "-c", example + CHECKS, backend]
            subprocess.run(run, cwd=folder, env=environment, check=True)
            print(f"The {kind} install runs the README's example, on {backend} code.", flush=True)


if __name__ == "__main__":
    main()
