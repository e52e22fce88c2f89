"""`set_output` for a transformer of mixed tables, which scikit-learn would pass through NumPy."""

from typing import Any

import numpy as np
from sklearn.base import TransformerMixin

from ..._input import in_memory
from ..._utils.typing import Table
from .writing import in_library, library_of


class _Probe(TransformerMixin):  # type: ignore[misc]
    """scikit-learn wraps this `transform` as it does any other, and so shows what was set."""

    def transform(self: Any, X: Table) -> Table:
        return X


def as_configured(transformer: Any, X: Table) -> Table:
    """In the library that `set_output` or `set_config` asks for, with its columns' types."""
    probe = _Probe.transform(transformer, np.zeros((1, transformer.n_features_in_)))
    if isinstance(probe, np.ndarray):
        return X
    return in_library(in_memory(X), library_of(probe))
