"""Refusing NaN and infinity, in the blocks that a pass reads anyway."""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import Block
from .checks import ColumnNames, _describe


@dataclass(frozen=True)
class FiniteCheck:
    """Refuses infinity, and NaN unless that is allowed."""

    names: ColumnNames = None
    allow_nan: bool = False
    #: Whether the user could pass `allow_nan=True`.
    has_nan_option: bool = False
    #: Whether the source is one chunk of a lazy table.
    is_chunk: bool = False

    def __call__(self, block: Block, source: Block) -> None:
        """Check a block. The error describes all of `source`, which the block came from."""
        if block.dtype.kind != "f":
            return
        if np.isinf(block).any() if self.allow_nan else not np.isfinite(block).all():
            raise ValueError(self._explain(block))

    def _explain(self, block: Block) -> str:
        if not self.allow_nan and (has_nan := np.isnan(block).any(axis=0)).any():
            option = ", or set allow_nan=True" * self.has_nan_option
            return (
                f"Input X contains NaN in {_describe(int(has_nan.argmax()), self.names)}. Drop "
                f"those rows, or fill them in with SimpleImputer{option}."
            )
        column = _describe(int(np.isinf(block).any(axis=0).argmax()), self.names)
        return (
            f"Input X contains infinity in {column}. Drop those rows, or replace it with a finite "
            "number."
        )
