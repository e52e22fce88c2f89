"""The estimators: scikit-learn's conventions over the plain fits."""

from .distance import EllipsoidDistance
from .elliptic_envelope import EllipticEnvelope
from .kernel_mvee import KernelMVEE
from .mixture_mvee import MixtureMVEE
from .mvee import MVEE
from .table_screen import TableScreen
from .validation import read_table
from .whitener import EllipsoidWhitener
from .without_outliers import WithoutOutliers

__all__ = [
    "MVEE",
    "EllipsoidDistance",
    "EllipsoidWhitener",
    "EllipticEnvelope",
    "KernelMVEE",
    "MixtureMVEE",
    "TableScreen",
    "WithoutOutliers",
    "read_table",
]
