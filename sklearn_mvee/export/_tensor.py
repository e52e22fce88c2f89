"""Arithmetic that writes ONNX nodes, so that a converter reads like the NumPy that it mirrors."""

from dataclasses import dataclass
from functools import partialmethod
from typing import Any

import numpy as np
from onnx.helper import np_dtype_to_tensor_dtype

_OUTPUT = "mvee_output"


@dataclass(frozen=True, eq=False)
class Tensor:
    """A value in the graph that skl2onnx is building. An operand may also be a NumPy constant."""

    scope: Any
    container: Any
    name: str

    def apply(self, operator: str, *operands: Any, **attributes: Any) -> "Tensor":
        """The ONNX operator of this name, with this tensor as its first input."""
        inputs = [self.name, *(self.constant(each).name for each in operands)]
        output = self.scope.get_unique_variable_name(f"mvee_{operator}")
        self.container.add_node(operator, inputs, [output], name=output, **attributes)
        return Tensor(self.scope, self.container, output)

    def constant(self, value: Any) -> "Tensor":
        """In the same graph, as float64 or int64."""
        if isinstance(value, Tensor):
            return value
        array = np.asarray(value)
        array = array.astype(np.int64 if array.dtype.kind == "i" else np.float64, order="C")
        name, kind = self.scope.get_unique_variable_name("mvee"), _code(array.dtype)
        self.container.add_initializer(name, kind, array.shape, array.ravel())
        return Tensor(self.scope, self.container, name)

    __add__ = partialmethod["Tensor"](apply, "Add")
    __sub__ = partialmethod["Tensor"](apply, "Sub")
    __mul__ = partialmethod["Tensor"](apply, "Mul")
    __truediv__ = partialmethod["Tensor"](apply, "Div")
    __matmul__ = partialmethod["Tensor"](apply, "MatMul")
    __ge__ = partialmethod["Tensor"](apply, "GreaterOrEqual")

    def _reduce(self, operator: str, since: int, axis: int = 1, keep: bool = True) -> "Tensor":
        """The axis was an attribute, and is an input from the opset `since`."""
        if self.container.target_opset < since:
            return self.apply(operator, axes=[axis], keepdims=int(keep))
        return self.apply(operator, [axis], keepdims=int(keep))

    sum = partialmethod(_reduce, "ReduceSum", 13)
    sum_of_squares = partialmethod(_reduce, "ReduceSumSquare", 18)
    min = partialmethod(_reduce, "ReduceMin", 18)
    max = partialmethod(_reduce, "ReduceMax", 18)

    def astype(self, dtype: Any) -> "Tensor":
        return self.apply("Cast", to=_code(dtype))

    def clip(self, low: Any, high: Any) -> "Tensor":
        return self.apply("Max", low).apply("Min", high)

    def lengths(self) -> "Tensor":
        return self.sum_of_squares().apply("Sqrt")

    def arcsinh(self) -> "Tensor":
        """onnxruntime has it only in float32."""
        size = (self.apply("Abs") + (self * self + 1.0).apply("Sqrt")).apply("Log")
        return size * self.apply("Sign")

    def store_in(self, variable: Any) -> None:
        """As an output of the estimator, in that output's type."""
        name = self.scope.get_unique_operator_name(_OUTPUT)
        kind = variable.type.to_onnx_type().tensor_type.elem_type
        self.container.add_node("Cast", self.name, variable.full_name, name=name, to=kind)


def input_rows(scope: Any, operator: Any, container: Any) -> Tensor:
    """In float64. What an earlier step stored is taken from before its cast, as Python has it."""
    stored = {node.output[0]: node.input[0] for node in container.nodes if _OUTPUT in node.name}
    names = [stored.get(each.full_name, each.full_name) for each in operator.inputs]
    return side_by_side([Tensor(scope, container, name).astype(np.float64) for name in names])


def side_by_side(columns: list[Tensor]) -> Tensor:
    return columns[0].apply("Concat", *columns[1:], axis=1)


def _code(dtype: Any) -> int:
    return int(np_dtype_to_tensor_dtype(np.dtype(dtype)))
