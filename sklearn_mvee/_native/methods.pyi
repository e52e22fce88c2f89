import numpy as np

from .._utils.threads import Hire
from .._utils.typing import Columns, FloatArray
from . import Recipe

def solve(
    recipe: Recipe,
    points: FloatArray,
    weights: FloatArray,
    tol: float,
    max_iter: int,
    generator: np.random.Generator | None,
    hire: Hire | None = None,
) -> tuple[FloatArray, int, bool, Columns | None] | None: ...
def initial_weights(recipe: Recipe, points: FloatArray) -> FloatArray: ...
