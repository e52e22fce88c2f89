"""`public_api.txt` pins what the manual shows. A removal needs its step in `docs/upgrading.md`.

`python -m tests.test_public_api` writes it again.
"""

import dataclasses
import inspect
from pathlib import Path

import sklearn_mvee
from sklearn_mvee import datasets, export, metrics, plotting, solvers

PINNED = Path(__file__).with_name("public_api.txt")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([each.replace(annotation=each.empty) for each in parameters])


def members(cls):
    """Those that the package defines: scikit-learn's own vary with its version."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("sklearn_mvee")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    # scikit-learn adds these request methods to a class, by its version's rules.
    names = {name for name in names if not name.endswith("_request")}
    fields = (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    for name in sorted(names | fields):
        member = getattr(cls, name, None)
        yield name + (str(signature(member)) if callable(member) else "")


def public_api():
    for module in (sklearn_mvee, solvers, plotting, metrics, export, datasets):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path if inspect.ismodule(thing) else f"{path}{signature(thing)}"
            if inspect.isclass(thing):
                yield from (f"{path}.{member}" for member in members(thing))


def test_names_and_signatures_are_pinned():
    assert list(public_api()) == PINNED.read_text().splitlines()


def test_the_reference_mentions_every_name():
    reference = (Path(__file__).parent.parent / "docs/api.md").read_text()
    for module in (sklearn_mvee, solvers, plotting, metrics, export, datasets):
        assert [name for name in module.__all__ if name not in reference] == []


def test_public_classes_name_their_public_module():
    for module in (sklearn_mvee, solvers, plotting):
        classes = filter(inspect.isclass, map(vars(module).get, module.__all__))
        assert {each.__module__ for each in classes} == {module.__name__}


def test_estimators_and_solvers_cite_their_sources():
    for module in (sklearn_mvee, solvers):
        for each in map(vars(module).get, set(module.__all__) - {"Solver"}):
            if hasattr(each, "fit") or hasattr(each, "solve"):
                assert "References" in each.__doc__, each


if __name__ == "__main__":
    PINNED.write_text("".join(f"{each}\n" for each in public_api()))
