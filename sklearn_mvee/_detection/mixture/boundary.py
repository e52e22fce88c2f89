"""A whole fit: choose the number of ellipsoids, drop the strays, and place the boundary."""

from collections.abc import Callable

import numpy as np

from ..._ellipsoid.geometry import AffineHull, Whitening
from ..._ellipsoid.rows import Rows
from ..._utils.threads import blas_threads
from ..._utils.typing import FloatArray, IndexArray
from ..robust import (
    CAST_MARGIN,
    Aim,
    Coverage,
    Sample,
    Scatter,
    Standardiser,
    radius_leaving,
    rows_per_observation,
    thinned,
)
from .cutoff import union_cutoff
from .fitting import Fit, fit_from
from .groups import Groups, level_radii
from .mixture import Mixture
from .number import aic_merit, bic_merit, earned, ladder, split_in_columns, too_many
from .request import check_size
from .sifting import is_isolated, is_observation
from .union import Union

# A constant column may differ by this share of its value, which a cast to float32 does not reach.
_CONSTANT = 1e-6
# In spreads. Any thinner, and rounding sets an exact relation's width, which favours small parts.
_THINNEST = 1e-5
# Distances are capped not far beyond this, so no factor could be trusted to hold such a row.
_REMOTE = 1e200
# With "estimate", a group that stands apart needs more than this share of the rows.
_LEAST_SHARE = 0.03
_MOST_TILES, _CURVE_COLUMNS, _MOSTLY = 8, 3, 0.8


def fit_union(
    rows: Rows,
    count: int | None,
    coverage: Coverage,
    generator: np.random.Generator,
    say: Callable[[str], None],
) -> Union:
    """A `count` of None is as many as the rows earn. `say` gets a line on each candidate."""
    check_size(rows, count)
    share = coverage.contamination
    with blas_threads.single():
        sample = Sample.drawn(rows, False, generator)
        blas_threads.expect(flops=20 * sample.points.size * rows.n_columns)
        # Rows that were sought out for a rare value are no fair sample, but they may be normal.
        counted = sample.is_fair | (share == 0)
        counted &= ~np.isnan(sample.points).all(axis=1)
        counted[counted] = is_observation(sample.points[counted])
        points, times = sample.points[counted], sample.rows.indices[counted]
        floor = sample.standardiser.floor + _THINNEST**2
        mixture, radii = _mixture_and_radii(points, times, floor, count, coverage, say)
        whitenings = tuple(
            _whitening(scatter, sample.standardiser).scaled(radius)
            for scatter, radius in zip(mixture.scatters, radii, strict=True)
        )
        union = Union(whitenings, mixture.shares, radii, coverage.rate)
        if share is not None:
            union = _leaving(share, union, rows)
        counts = rows.fold(
            lambda block: np.bincount(union.assign(block), minlength=len(mixture)), np.add.reduce
        )
        return union.ordered((-counts).argsort(kind="stable"))


def _mixture_and_radii(
    points: FloatArray,
    times: IndexArray,
    floor: FloatArray,
    count: int | None,
    coverage: Coverage,
    say: Callable[[str], None],
) -> tuple[Mixture, FloatArray]:
    if not points.size:  # No column varies.
        return Mixture(np.ones(1), Scatter(floor[None], np.diag(floor)[None])), np.ones(1)
    share, rate, lag = coverage.contamination, coverage.rate, rows_per_observation(points, times)
    is_clean = share == 0
    near = is_clean | ~is_isolated(points, min(share or 1, _LEAST_SHARE))

    def merit(fit: Fit) -> float:
        value = aic_merit(fit) if is_clean else bic_merit(fit)
        say(f"{len(fit.mixture)} ellipsoids: log-likelihood {value / len(fit.points):.3f} a row,")
        return value

    def as_earned() -> Fit:
        # Neighbours in time are near copies, and every stretch would earn an ellipsoid.
        some = points[near]
        some = some[thinned(times[near], round(lag))] if lag >= 1.5 else some
        fit = earned(too_many(some, floor), merit, is_hasty=is_clean)
        if not is_clean and _is_arbitrary(fit):
            fit = earned(too_many(some, floor, most=_MOST_TILES), merit)
        elif points.shape[1] > _CURVE_COLUMNS:
            fit = split_in_columns(fit, merit)
        return fit if lag < 1.5 else fit_from(fit.mixture, points[near], floor).stepped(2)

    def as_asked(points: FloatArray, count: int) -> Fit:
        *_, fit = ladder(too_many(points, floor, at_least=count + count // 2), count)
        merit(fit)
        return fit

    if is_clean:
        mixture = (as_earned() if count is None else as_asked(points, count)).mixture
        return mixture, np.exp(level_radii(mixture))
    # Even with a given number, outliers first get components of their own, and leave with them.
    groups = Groups.settled(as_earned())
    fit = groups.without_strays(share or _LEAST_SHARE)
    if count is None and fit is not groups.fit:
        fit = earned(fit, merit, patience=1)
    elif count is not None and count != len(fit.mixture):
        fit = as_asked(fit.points, count)
    # As in Student-t reweighting, a share's boundary lies on rows that had no part in the fit.
    most = Aim(share, rate).n_kept(len(points)) if share else None
    groups = (groups if fit is groups.fit else Groups.settled(fit)).reweighted(most)
    if len(groups.fit.mixture) < len(fit.mixture) == count:
        groups = Groups(fit)  # A component of a few rows needs the others' help to last.
    mixture = groups.fit.mixture
    if share:
        return mixture, np.exp(level_radii(mixture))
    radii = groups.radii(rate)
    return mixture, radii * union_cutoff(groups.fit, radii, points, times, lag, rate)


def _is_arbitrary(fit: Fit) -> bool:
    """Whether the components are mere pieces: neither groups, nor a curve in a few columns.

    Other rows would give other pieces, and other flags. A start from a few cuts is steadier.
    """
    if len(fit.mixture) == 1 or fit.mixture.shares @ fit.ranks <= _CURVE_COLUMNS:
        return False
    return Groups.settled(fit).share_in_clouds() < _MOSTLY


def _leaving(share: float, union: Union, rows: Rows) -> Union:
    factor = radius_leaving(share, rows, union, union.margin, CAST_MARGIN * (share > 0))
    if factor > _REMOTE:
        raise ValueError(
            f"With contamination={share:g}, the ellipsoids would have to hold rows that lie over "
            f"{_REMOTE:g} times as far out as the others. Drop such rows, or set "
            "contamination='estimate'."
        )
    return union.scaled(factor)


def _whitening(scatter: Scatter, standardiser: Standardiser) -> Whitening:
    """In the data's units. It is very thin across a constant column, and never flat."""
    scaling, varying = standardiser.scaling, standardiser.varying
    center = scaling.points(standardiser.directions(scatter.center[None])[0])
    whitener = np.eye(len(varying)) / _CONSTANT
    whitener[np.ix_(varying, varying)] = scatter.whitener
    unit = np.where(varying | (center == 0), scaling.unit, np.abs(center))
    return Whitening(AffineHull(center, unit), whitener)
