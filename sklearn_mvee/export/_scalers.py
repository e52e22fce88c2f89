"""scikit-learn's scalers, rounded as in Python.

skl2onnx casts their constants to float32. Far from the origin, that moves rows across a boundary.
"""

from typing import Any

import numpy as np
from skl2onnx.common.data_types import FloatTensorType
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler

from ._tensor import input_rows


def _operations(scaler: Any, dtype: Any) -> list[tuple[str, Any]]:
    """What `transform` does in place. None stands for a step that is turned off."""
    if isinstance(scaler, MinMaxScaler):
        low, high = np.array(scaler.feature_range, float) if scaler.clip else (None, None)
        return [("Mul", scaler.scale_), ("Add", scaler.min_), ("Max", low), ("Min", high)]
    if isinstance(scaler, RobustScaler):
        return [("Sub", scaler.center_), ("Div", scaler.scale_)]
    constants = [scaler.mean_ if scaler.with_mean else None, scaler.scale_]
    # Later releases of scikit-learn cast these first, and then leave nothing of a lone value.
    if not StandardScaler().fit([[0.1]]).transform(np.array([[0.1]], dtype)).any():
        constants = [None if each is None else each.astype(dtype) for each in constants]
    return list(zip(("Sub", "Div"), constants, strict=True))


def _convert(scope: Any, operator: Any, container: Any) -> None:
    rows = input_rows(scope, operator, container)
    is_single = all(isinstance(each.type, FloatTensorType) for each in operator.inputs)
    dtype = np.float32 if is_single else np.float64
    for name, constant in _operations(operator.raw_operator, dtype):
        if constant is not None:
            rows = rows.apply(name, constant).astype(dtype).astype(np.float64)
    rows.store_in(operator.outputs[0])


SCALERS = dict.fromkeys((MinMaxScaler, RobustScaler, StandardScaler), _convert)
