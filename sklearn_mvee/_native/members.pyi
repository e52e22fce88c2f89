import numpy as np

from .._utils.typing import FloatArray, IndexArray
from . import Recipe

def cell_weights(
    recipe: Recipe,
    rows: FloatArray,
    sizes: IndexArray,
    tol: float,
    max_iter: int,
    generator: np.random.Generator | None,
) -> FloatArray: ...
def log_costs(
    points: FloatArray,
    columns: IndexArray,
    whiteners: FloatArray,
    shifts: FloatArray,
    constants: FloatArray,
) -> FloatArray: ...
def interpolated(points: FloatArray, knots: FloatArray, heights: FloatArray) -> FloatArray: ...
