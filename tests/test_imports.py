"""A package is imported through its front: others do not reach into its modules."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import sklearn_mvee

ROOT = Path(sklearn_mvee.__file__).parent
FRONTS = {front.parent.name for front in ROOT.glob("*/__init__.py")} - {"_utils"}


def names_reached(source, package):
    """The full dotted names that a module imports, or reads from what it imported."""
    nodes, imported = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = {alias.asname or alias.name: f"{module}.{alias.name}" for alias in node.names}
            yield from names.values()
            imported |= names
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported:
            yield f"{imported[node.value.id]}.{node.attr}"


def trespasses(source, package):
    for name in names_reached(source, package):
        top, front, offer, *_ = [*name.split("."), None, None]
        is_foreign = top == "sklearn_mvee" and front in FRONTS - set(package.split("."))
        if is_foreign and offer in {path.stem for path in (ROOT / front).iterdir()}:
            yield name


def test_packages_are_imported_through_their_fronts():
    bad = "from .. import _core\nfrom .._rows.rows import Rows\n_core.passes, _core.solve"
    found = set(trespasses(bad, "sklearn_mvee._robust"))
    assert found == {"sklearn_mvee._rows.rows.Rows", "sklearn_mvee._core.passes"}
    for path in ROOT.rglob("*.py"):
        package = ".".join(path.parent.relative_to(ROOT.parent).parts)
        assert not list(trespasses(path.read_text(encoding="utf-8"), package)), path
