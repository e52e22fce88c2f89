from .._utils.typing import Block, FloatArray

class FlatHull:
    origin: FloatArray
    unit: FloatArray
    basis: FloatArray
    thickness: FloatArray
    coordinates: FloatArray

def flat_hull(rows: Block, precisions: FloatArray | float, centered: bool) -> FlatHull | None: ...
