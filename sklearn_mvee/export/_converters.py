"""What skl2onnx asks of each estimator: its outputs, their shapes, and its nodes."""

from typing import Any

from skl2onnx import get_model_alias, update_registered_converter
from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType, Int64TensorType
from sklearn.base import is_outlier_detector
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from .._estimators import (
    MVEE,
    NO_CLASS,
    EllipsoidDistance,
    EllipsoidWhitener,
    EllipticEnvelope,
    EnsembleMVEE,
    KernelMVEE,
    MixtureMVEE,
    WithoutOutliers,
)
from ._ensemble import ensemble_distance
from ._geometry import distance, whitened
from ._tensor import Tensor, input_rows, side_by_side

_MIN_OPSET = 13
_DETECTORS = (MVEE, EnsembleMVEE, MixtureMVEE, EllipticEnvelope)
_REFUSED = {
    "KernelMVEE": "For a boundary of any shape, export an EnsembleMVEE or a MixtureMVEE.",
    "TableScreen": "It reads text, dates and gaps. Run it in Python, and export the later steps.",
    "WithoutOutliers": "Export its `estimator_`, which makes its predictions.",
}


def _score_samples(model: Any, rows: Tensor) -> Tensor:
    if isinstance(model, EnsembleMVEE):
        distances = ensemble_distance(model._shape, rows)
    elif isinstance(model, MixtureMVEE):
        distances = side_by_side([distance(each, rows) for each in model.ellipsoids_]).min()
    elif isinstance(model, EllipticEnvelope):
        roots = distance(model._ellipsoid, rows) * float(model._radius)
        distances = roots * roots
    else:
        distances = distance(model.ellipsoid_, rows)
    return distances.apply("Neg")


def _transform(model: Any, rows: Tensor) -> Tensor:
    if isinstance(model, EllipsoidWhitener):
        return whitened(model.ellipsoid_, rows, model._rotation, model.n_components_)
    return side_by_side(
        [
            distance(each, rows) if each else rows.sum() * 0.0 + NO_CLASS
            for each in model._ellipsoids
        ]
    )


def check_class(model: Any) -> None:
    if remedy := _REFUSED.get(type(model).__name__):
        raise ValueError(f"{type(model).__name__} cannot be exported to ONNX. {remedy}")


def _parse(scope: Any, model: Any, inputs: list[Any], custom_parsers: Any = None) -> Any:
    """Refuse the model, or declare its outputs."""
    check_class(model)
    check_is_fitted(model)
    if get_tags(model).input_tags.allow_nan:
        raise ValueError(
            f"{type(model).__name__} with allow_nan=True cannot be exported to ONNX, which cannot "
            "solve for gaps. Put a SimpleImputer before a model with allow_nan=False."
        )
    names = ["variable"]
    if is_outlier_detector(model):
        has_third = scope.get_options(model, {"score_samples": False})["score_samples"]
        names = ["label", "scores", "score_samples"] if has_third else ["label", "scores"]
    is_double = any(isinstance(each.type, DoubleTensorType) for each in inputs)
    floats = DoubleTensorType if is_double else FloatTensorType
    operator = scope.declare_local_operator(get_model_alias(type(model)), model)
    operator.inputs = inputs
    for each in names:
        kind = Int64TensorType if each == "label" else floats
        operator.outputs.append(scope.declare_local_variable(each, kind()))
    return operator.outputs


def _set_shapes(operator: Any) -> None:
    model = operator.raw_operator
    widths = [each.get_second_dimension() for each in operator.inputs]
    if None not in widths and sum(widths) != model.n_features_in_:
        raise ValueError(
            f"X has {sum(widths)} columns, but {type(model).__name__} was fitted on "
            f"{model.n_features_in_}. Pass a sample of its training rows."
        )
    width = 1 if is_outlier_detector(model) else model._n_features_out
    for each in operator.outputs:
        each.type.shape = [operator.inputs[0].get_first_dimension(), width]


def _convert(scope: Any, operator: Any, container: Any) -> None:
    """All of it is in float64: in float32, a flat or distant ellipsoid would lose its shape."""
    if container.target_opset < _MIN_OPSET:
        raise ValueError(f"target_opset must be at least {_MIN_OPSET}.")
    model, rows = operator.raw_operator, input_rows(scope, operator, container)
    # 0, or NaN for a row that Python would refuse. Runtimes differ on what Min and Max do to NaN.
    invalid = (rows * 0.0).sum()
    if is_outlier_detector(model):
        scores = _score_samples(model, rows) + invalid
        margins = scores - float(model.offset_)
        results = [(margins >= 0.0).apply("Where", 1, -1), margins, scores]
    else:
        results = [_transform(model, rows) + invalid]
    for result, output in zip(results, operator.outputs, strict=False):
        result.store_in(output)


for _class in (*_DETECTORS, EllipsoidDistance, EllipsoidWhitener, KernelMVEE, WithoutOutliers):
    update_registered_converter(
        _class,
        f"SklearnMvee{_class.__name__}",
        _set_shapes,
        _convert,
        parser=_parse,
        options={"score_samples": [False, True]} if _class in _DETECTORS else None,
    )
