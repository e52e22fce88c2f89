from .._utils.typing import FloatArray

def shifted_squares(
    points: FloatArray, centers: FloatArray, precisions: FloatArray, shifts: FloatArray
) -> FloatArray: ...
def squares_and_logs(
    points: FloatArray,
    centers: FloatArray,
    precisions: FloatArray,
    heights: FloatArray,
    freedom: int,
) -> tuple[FloatArray, FloatArray]: ...
def completed(
    offsets: FloatArray, precision: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]: ...
def expectations(
    points: FloatArray,
    centers: FloatArray,
    precisions: FloatArray,
    heights: FloatArray,
    freedom: int,
) -> tuple[FloatArray, FloatArray]: ...
