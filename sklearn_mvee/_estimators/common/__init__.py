"""What the estimators share: checks, callbacks, warnings and base classes."""

from .advice import empty_columns_named, warn_if_calibration_is_dropped, warn_if_rate_is_ignored
from .base import EllipsoidEstimator, Fitter, fitted_attributes
from .callbacks import (
    CallbackSupportMixin,
    fit_listener,
    row_printer,
    step_listener,
    timed_printer,
    with_callbacks,
)
from .coverage import check_contamination, check_coverage
from .detector import DetectorMixin, nan_if_empty
from .dropping import accepted_rows, in_lost_classes
from .gaps import NAN_REMEDY, GapsDetectorMixin
from .row_parts import indexable, interleaved, take, take_from_each
from .validation import all_or_nothing, check_columns, read_table

__all__ = [
    "NAN_REMEDY",
    "CallbackSupportMixin",
    "DetectorMixin",
    "EllipsoidEstimator",
    "Fitter",
    "GapsDetectorMixin",
    "accepted_rows",
    "all_or_nothing",
    "check_columns",
    "check_contamination",
    "check_coverage",
    "empty_columns_named",
    "fit_listener",
    "fitted_attributes",
    "in_lost_classes",
    "indexable",
    "interleaved",
    "nan_if_empty",
    "read_table",
    "row_printer",
    "step_listener",
    "take",
    "take_from_each",
    "timed_printer",
    "warn_if_calibration_is_dropped",
    "warn_if_rate_is_ignored",
    "with_callbacks",
]
