"""Install a wheel, an sdist and the git URL afresh, and run the command and the README's examples.

The sdist is installed with no C compiler, and must work on the NumPy path. The wheel is built
from the sdist, so it shows that the sdist holds all of the core's sources. The README's examples
need pandas, so each install first does the same three jobs on an array, with no extras.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

BARE = """
import importlib.resources, importlib.util, sys, sklearn_mvee
assert sklearn_mvee.__file__.startswith(sys.prefix), sklearn_mvee.__file__
assert importlib.resources.files("sklearn_mvee").joinpath("py.typed").is_file()
assert sklearn_mvee.backend() == sys.argv[1], sklearn_mvee.backend()
assert not any(map(importlib.util.find_spec, ["matplotlib", "dask", "pandas"]))

from sklearn.datasets import load_iris
X = load_iris().data
assert len(sklearn_mvee.MixtureMVEE().fit(X).ellipsoids_) > 1
assert sklearn_mvee.enclosing_ellipsoid(X).ellipsoid.contains(X).all()
X[7, 2] *= 10
assert sklearn_mvee.MVEE(contamination=0.01).fit(X).predict(X)[7] == -1
assert "Row 7 " in str(sklearn_mvee.TableScreen().fit(X).report(X))
"""


def check(source: Path | str, backend: str, venv: Path) -> None:
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    environment = os.environ | {"SKLEARN_MVEE_BACKEND": ""}
    if backend == "numpy":
        environment["CC"] = str(venv / "no-compiler")

    def python(*arguments: Path | str) -> None:
        subprocess.run([venv / "bin/python", *arguments], cwd=venv, env=environment, check=True)

    python("-m", "pip", "install", "--quiet", source)
    python("-W", "error", "-c", BARE, backend)
    command = [venv / "bin/mvee-screen", "a.csv"]
    bare = subprocess.run(command, cwd=venv, env=environment, capture_output=True)
    assert (bare.returncode, b"pip install pandas" in bare.stderr) == (2, True), bare.stderr
    readme = (ROOT / "README.md").read_text()
    python("-m", "pip", "install", "--quiet", *re.search(r"# pip install (.*)", readme)[1].split())
    python("-W", "error", "-c", "".join(re.findall(r"```python\n(.*?)```", readme, re.DOTALL)))
    command = [command[0], ROOT / "README.md"]
    bare = subprocess.run(command, cwd=venv, env=environment, capture_output=True)
    assert (bare.returncode, b"cli extra" in bare.stderr) == (2, True), bare.stderr
    python("-m", "pip", "install", "--quiet", "sklearn-mvee[cli]")  # Adds only the extra.
    check_command(venv, environment)


def check_command(venv: Path, environment: dict[str, str]) -> None:
    """In both its forms, outside the checkout."""
    for name, factor in ("old.csv", 1), ("new.csv", 100):
        lines = (f"{50 + k * 37 % 41},{factor * (20 + k * 11 % 13)}" for k in range(200))
        (venv / name).write_text("\n".join(["size,mass", *lines]))
    for command in [venv / "bin/mvee-screen"], [venv / "bin/python", "-m", "sklearn_mvee"]:
        for name, code in ("old.csv", 0), ("new.csv", 1), ("missing.csv", 2):
            arguments = [*command, name, "--fit-on", "old.csv", "--json"]
            done = subprocess.run(
                arguments, cwd=venv, env=environment, capture_output=True, text=True
            )
            assert done.returncode == code, done.stderr
            assert code == 2 or json.loads(done.stdout)["passed"] == (code == 0)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build = [sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        (wheel,), (sdist,) = folder.glob("dist/*.whl"), folder.glob("dist/*.tar.gz")
        for kind, source in {"wheel": wheel, "sdist": sdist, "git": f"git+{ROOT.as_uri()}"}.items():
            backend = "numpy" if kind == "sdist" else "compiled"
            check(source, backend, folder / kind)
            print(f"The {kind} install runs the README's examples, on {backend} code.", flush=True)


if __name__ == "__main__":
    main()
