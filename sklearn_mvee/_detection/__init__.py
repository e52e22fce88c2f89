"""The fits behind the detectors, one folder a method. `fit.py` chooses among those of `MVEE`."""

from .fit import fit_boundary

__all__ = ["fit_boundary"]
