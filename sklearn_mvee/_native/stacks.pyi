from .._utils.typing import Block, BoolArray, FloatArray

def triangles(matrices: FloatArray, inverts: bool = False) -> FloatArray: ...
def squared_distances(rows: Block, centers: FloatArray, whiteners: FloatArray) -> FloatArray: ...
def moments(rows: Block, origins: FloatArray, weights: FloatArray) -> FloatArray: ...
def near_moments(
    rows: Block, origin: FloatArray, whitener: FloatArray, cutoff: float
) -> FloatArray: ...
def joined(
    shares: FloatArray,
    centers: FloatArray,
    covariances: FloatArray,
    log_volumes: FloatArray,
    is_near: BoolArray,
    n_joins: int,
    apart: float,
) -> tuple[FloatArray, FloatArray, FloatArray]: ...
