"""The estimators: scikit-learn's conventions over the plain fits."""

from .distance import NO_CLASS, EllipsoidDistance
from .elliptic_envelope import EllipticEnvelope
from .ensemble_mvee import EnsembleMVEE
from .kernel_mvee import KernelMVEE
from .mixture_mvee import MixtureMVEE
from .mvee import MVEE
from .whitener import EllipsoidWhitener
from .without_outliers import WithoutOutliers

__all__ = [
    "MVEE",
    "NO_CLASS",
    "EllipsoidDistance",
    "EllipsoidWhitener",
    "EllipticEnvelope",
    "EnsembleMVEE",
    "KernelMVEE",
    "MixtureMVEE",
    "WithoutOutliers",
]
