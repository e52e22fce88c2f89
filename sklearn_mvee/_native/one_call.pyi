from collections.abc import Callable

import numpy as np

from .._utils.threads import Hire
from .._utils.typing import Block, Columns, FloatArray, IndexArray
from . import Recipe

class SmallFit:
    center: FloatArray
    unit: FloatArray
    whitener: FloatArray
    radius: float
    nudge_length: float
    rounding: float
    is_solved: bool
    support: IndexArray
    support_weights: FloatArray
    n_iter: int
    columns: Columns

def small_fit(
    rows: Block,
    precisions: FloatArray | float,
    centered: bool,
    recipe: Recipe,
    tol: float,
    max_iter: int,
    uses_working_set: bool,
    generator: np.random.Generator | None,
    listener: Callable[[float, int], bool] | None,
    warm_start: tuple[IndexArray, FloatArray] | None,
    hire: Hire | None,
) -> SmallFit | None: ...
