"""scikit-learn's usual steps before a detector, as Python computes them.

skl2onnx casts their constants to float32. Far from the origin, that moves rows across a boundary,
and some steps do not take float64 at all.
"""

from typing import Any

import numpy as np
from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType
from skl2onnx.operator_converters.imputer_op import convert_sklearn_imputer
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import MinMaxScaler, PowerTransformer, RobustScaler, StandardScaler

from ._tensor import Tensor, input_rows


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


def _powers(rows: Tensor, step: PowerTransformer) -> Tensor:
    """Box and Cox's transform. Yeo and Johnson's is that of `1 + |x|`, mirrored below 0."""
    signs, powers = rows.constant(1.0), rows.constant(step.lambdas_)
    if step.method == "yeo-johnson":
        signs, powers = (rows >= 0.0).apply("Where", 1.0, -1.0), powers - 1.0
        rows, powers = rows.apply("Abs") + 1.0, powers * signs + 1.0
    logs = rows.apply("Log")
    # Near a power of 0, the series loses fewer digits.
    series, exact = logs * (logs * powers / 2.0 + 1.0), (rows.apply("Pow", powers) - 1.0) / powers
    return (powers.apply("Abs") >= 1e-7).apply("Where", exact, series) * signs


def _convert(scope: Any, operator: Any, container: Any) -> None:
    rows, scaler = input_rows(scope, operator, container), operator.raw_operator
    is_single = all(isinstance(each.type, FloatTensorType) for each in operator.inputs)
    dtype = np.float32 if is_single else np.float64
    if isinstance(scaler, PowerTransformer):
        rows = _powers(rows, scaler).astype(dtype).astype(np.float64)
        # No public attribute has the scaler. skl2onnx reads this one too.
        scaler = scaler._scaler if scaler.standardize else None
    for name, constant in [] if scaler is None else _operations(scaler, dtype):
        if constant is not None:
            rows = rows.apply(name, constant).astype(dtype).astype(np.float64)
    rows.store_in(operator.outputs[0])


def _impute(scope: Any, operator: Any, container: Any) -> None:
    """Only gaps among float64 rows need our help."""
    step = operator.raw_operator
    is_double = all(isinstance(each.type, DoubleTensorType) for each in operator.inputs)
    if not is_double or step.add_indicator or str(step.missing_values) != "nan":
        convert_sklearn_imputer(scope, operator, container)
        return
    rows, fills = input_rows(scope, operator, container), step.statistics_.astype(float)
    rows.apply("IsNaN").apply("Where", fills, rows).store_in(operator.outputs[0])


SCALERS = dict.fromkeys((MinMaxScaler, PowerTransformer, RobustScaler, StandardScaler), _convert)
SCALERS[SimpleImputer] = _impute
