from .._utils.typing import Block, FloatArray, IndexArray

def first_copies(rows: FloatArray) -> IndexArray: ...
def mapped_lengths(
    rows: Block,
    origin: FloatArray,
    matrix: FloatArray,
    is_triangular: bool = False,
    shift: FloatArray | None = None,
) -> FloatArray: ...
def standardised(rows: Block, origin: FloatArray, unit: FloatArray, limit: float) -> FloatArray: ...
