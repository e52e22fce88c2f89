"""The fit in a kernel's feature space."""

from .feature_map import KERNELS, KernelName
from .fit import KernelSettings, fit_kernel
from .kernel_ellipsoid import KernelEllipsoid

__all__ = ["KERNELS", "KernelEllipsoid", "KernelName", "KernelSettings", "fit_kernel"]
