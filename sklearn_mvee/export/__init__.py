"""Fitted models as ONNX graphs, to run without Python. It needs the `onnx` extra.

Importing this module also teaches `skl2onnx.to_onnx` the package's estimators.
"""

import contextlib

from ._to_onnx import to_onnx

__all__ = ["to_onnx"]

# Without the extra, `to_onnx` says what to install.
with contextlib.suppress(ImportError):
    from . import _converters as _converters
