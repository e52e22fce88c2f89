from .._utils.typing import Block, FloatArray

def mapped_lengths(
    rows: Block,
    origin: FloatArray,
    matrix: FloatArray,
    is_triangular: bool = False,
    shift: FloatArray | None = None,
) -> FloatArray: ...
