"""A package is imported through its front: others do not reach into its modules."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sklearn_mvee

ROOT = Path(sklearn_mvee.__file__).parent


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
    """Names inside a file of a package that `package` is no part of. `_utils` is a toolbox."""
    for name in names_reached(source, package):
        parts = name.split(".")
        for depth in range(2, len(parts)):
            owner, path = ".".join(parts[:depth]), ROOT.parent.joinpath(*parts[: depth + 1])
            is_foreign = owner != "sklearn_mvee._utils" and not f"{package}.".startswith(
                f"{owner}."
            )
            if is_foreign and any(path.with_suffix(end).exists() for end in (".py", ".pyx")):
                yield name


@pytest.mark.slow
def test_packages_are_imported_through_their_fronts():
    bad = "from .. import _native\nfrom .._input.lazy import read\n_native.passes, _native.solve"
    found = set(trespasses(bad, "sklearn_mvee._design"))
    assert found == {"sklearn_mvee._input.lazy.read", "sklearn_mvee._native.passes"}
    for path in ROOT.rglob("*.py"):
        package = ".".join(path.parent.relative_to(ROOT.parent).parts)
        found = trespasses(path.read_text(encoding="utf-8"), package)
        # The list of what a stored screen holds has to name each class where it is defined.
        own = "sklearn_mvee._screen." if package == "sklearn_mvee._screen.storage" else "?"
        assert not [name for name in found if not name.startswith(own)], path
