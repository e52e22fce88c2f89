from .._utils.typing import FloatArray

def squares_and_pulls(
    points: FloatArray, centers: FloatArray, precisions: FloatArray
) -> tuple[FloatArray, FloatArray]: ...
def squares_and_logs(
    points: FloatArray,
    centers: FloatArray,
    precisions: FloatArray,
    heights: FloatArray,
    freedom: int,
) -> tuple[FloatArray, FloatArray]: ...
