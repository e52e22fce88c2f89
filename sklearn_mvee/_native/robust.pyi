from .._utils.typing import BoolArray, FloatArray, IndexArray

def ordered_halves(
    rows: FloatArray, precisions: FloatArray | float, centered: bool
) -> tuple[FloatArray, IndexArray, FloatArray, FloatArray, FloatArray, BoolArray]: ...
def reweighted(
    rows: FloatArray, start: FloatArray, size: int, floor: FloatArray, growth: float, n_steps: int
) -> tuple[FloatArray, FloatArray, int]: ...
