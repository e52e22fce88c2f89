"""`enclosing_ellipsoids`: a search for the parts on a sample, and then a proof on all the rows."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._ellipsoid.enclosure import Enclosure, Options, enclose
from ..._ellipsoid.geometry import Whitening, whitening_of, with_names
from ..._ellipsoid.rows import ArrayRows, NumberedRows, Rows, rows_of
from ..._input import CheckedTable
from ..._utils.threads import blas_threads
from ..._utils.typing import Block, FloatArray, IndexArray, Seed, Table
from ...solvers import Solver
from ..robust import Standardiser
from .fitting import Fit, fit_mixture
from .number import earned, ladder, too_many
from .parts import Cluster, Dealer, cheapest_homes, total
from .request import check_number, check_size

_SAMPLE_SIZE = 5000
_N_ENTERING = 1000
# With "auto", twice as many ellipsoids must save a tenth of the volume.
_PRICE = 0.15
_SETTLING_STEPS = 4
# Improving a start seldom saves a third of its volume.
_HOPELESS = 1.5
# Rows for each component and column. The mixture is only a start.
_ROWS_A_CENTER = 30


def enclosing_ellipsoids(
    X: Table,
    n_ellipsoids: int | str = "auto",
    *,
    solver: str | Solver = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> list[Enclosure]:
    """Cover the rows of `X` with several ellipsoids, in as little total volume as can be found.

    The rows are dealt into parts, and each part gets its smallest ellipsoid, with a proof. The
    choice of the parts is a search, which nothing proves best. The total is the sum of the
    volumes, so an overlap counts twice.

    Parameters
    ----------
    X : array-like or Dask collection of shape (n_samples, n_features)
        Any finite numbers, in at most 1,000 columns. A flat part gets a flat ellipsoid.
    n_ellipsoids : int or "auto", default="auto"
        At most 256, and no more than there are distinct rows. "auto" takes as many as leave out
        empty space: one for a convex cloud, and one for each row that lies far from all others.
    solver, tol, max_iter, n_jobs, random_state
        As in `MVEE`.

    Returns
    -------
    list of Enclosure
        The most populous first. Every row is inside at least one, and each `support` numbers the
        rows of `X`.

    Examples
    --------
    >>> from sklearn_mvee import enclosing_ellipsoids
    >>> square = [[0, 0], [0, 2], [2, 0], [2, 2]]
    >>> X = [[1, 1], *square, *([x + 10, y + 20] for x, y in square)]
    >>> for part in enclosing_ellipsoids(X, n_ellipsoids=2):
    ...     print(part.ellipsoid, part.support)
    Ellipsoid(center=[1, 1], semi_axes=[1.414, 1.414], rank=2) [1 2 3 4]
    Ellipsoid(center=[11, 21], semi_axes=[1.414, 1.414], rank=2) [5 6 7 8]
    """
    count = check_number(n_ellipsoids)
    options = Options.checked(
        solver=solver,
        assume_centered=False,
        tol=tol,
        max_iter=max_iter,
        working_set=True,
        n_jobs=n_jobs,
        random_state=random_state,
        listener=None,
    )
    table = CheckedTable.of(X)
    rows = rows_of(table, n_jobs)
    check_size(rows, count)
    with blas_threads.single():
        enclosures = [enclose(rows, options)] if count == 1 else _cover(rows, count, options)
    for enclosure in enclosures:
        options.warn_unless_converged(enclosure)
    return [replace(each, ellipsoid=with_names(each.ellipsoid, table.names)) for each in enclosures]


def _cover(rows: Rows, count: int | None, options: Options) -> list[Enclosure]:
    sample = rows.sample(_SAMPLE_SIZE, options.generator)
    if len(sample) < rows.n_rows:
        # A sample would miss the few far rows that matter most.
        whole = whitening_of(enclose(ArrayRows(sample.values), options).ellipsoid)
        sample = NumberedRows.joined([sample, rows.top(whole.distance, _N_ENTERING // 10).rows])
    sample = sample[sample.indices.argsort()]
    sample = sample[sample.first_copies()]
    if count is not None and count > len(sample):
        raise ValueError(
            f"n_ellipsoids={count} is more than the {len(sample)} distinct rows of X. Ask for "
            "fewer, or for 'auto'."
        )
    standardiser = Standardiser.of(sample.values, rows.precisions, centered=False)
    if not standardiser.varying.any():
        return [enclose(rows, options)]
    blas_threads.expect(flops=20 * sample.values.size * rows.n_columns)
    dealer = Dealer(standardiser(sample.values), standardiser.floor, options)
    parts = _search(dealer, count, options.generator)
    parts.sort(key=lambda part: -len(part.members))
    return _certified(rows, [sample[part.members] for part in parts], parts, options)


def _search(dealer: Dealer, count: int | None, generator: np.random.Generator) -> list[Cluster]:
    """From the better of two starts. A mixture finds separate parts, and cuts find thin tails."""
    everything = np.arange(len(dealer.points))
    parts = _by_mixture(dealer, everything, count, generator)
    if count is None:
        parts = dealer.without_seams([piece for part in parts for piece in dealer.parted(part)])
        count = len(parts)
    if count == 1:
        return parts
    starts = [dealer.joined(parts, count), [dealer.part(everything)]]
    starts = [dealer.split(start, count) for start in starts]
    hopeless = min(map(total, starts)) + math.log(_HOPELESS)
    return min((dealer.improved(start) for start in starts if total(start) < hopeless), key=total)


def _by_mixture(
    dealer: Dealer, members: IndexArray, count: int | None, generator: np.random.Generator
) -> list[Cluster]:
    """A part for each component. Rows far from every component get further parts."""
    points, n_columns = dealer.points[members], len(dealer.floor)
    if count is None:
        top = too_many(points, dealer.floor, min(len(points) // (n_columns + 1), 8) or 1)
        fit = earned(top, _compactness, patience=math.inf)
    else:
        some = generator.permutation(points)[: max(_ROWS_A_CENTER * count * n_columns, 500)]
        *_, fit = ladder(fit_mixture(some, 2 * count + 4, dealer.floor, 3), count)
    seen = fit.stepped(_SETTLING_STEPS).mixture.place(points)
    labels = seen.memberships.argmax(axis=0)
    strays = _beyond_a_gap(seen.squares.min(axis=0))
    labels[strays] = -1
    parts = [dealer.part(members[labels == k]) for k in np.unique(labels[labels >= 0])]
    if len(strays) > 2 * (n_columns + 1):
        return parts + _by_mixture(dealer, members[strays], None, generator)
    return parts + [dealer.part(members[[stray]]) for stray in strays]


def _compactness(fit: Fit) -> float:
    """The mean log of rows per volume. Cutting a convex shape does not raise it.

    Few rows lie near their own fit by chance, so each component is grown to hold them left out.
    """
    (n_rows, n_columns), count, unseen = fit.points.shape, len(fit.mixture), fit.left_out
    seen, left_out = (
        np.einsum("ki,ki->k", fit.weights, each.squares) + 1 for each in (fit.placement, unseen)
    )
    heights = np.einsum("ki,ki->k", fit.weights, unseen.heights) - n_columns / 2 * np.log(
        left_out / seen
    )
    by_search: float = count * (n_columns + 1) * math.log(n_rows) / 2 / n_rows  # Schwarz's price
    return float(fit.mixture.shares @ heights) - by_search - _PRICE * math.log(count)


def _beyond_a_gap(squares: FloatArray) -> IndexArray:
    """Rows of the outer tenth that lie twice as far out as all the others."""
    order = (-squares).argsort()[: len(squares) // 10 + 1]
    gaps = (squares[order[:-1]] > 4 * squares[order[1:]]).nonzero()[0]
    return np.sort(order[: gaps.max(initial=-1) + 1])


def _certified(
    rows: Rows, members: list[NumberedRows], parts: list[Cluster], options: Options
) -> list[Enclosure]:
    """Enclose each part, and deal it the farthest rows outside the union, until there are none."""
    log_volumes = np.array([part.log_volume for part in parts])
    enclosures = [_enclosure(each, rows, options) for each in members]
    while True:
        whitenings = [whitening_of(each.ellipsoid) for each in enclosures]
        farthest = rows.top(functools.partial(_least_distance, whitenings), _N_ENTERING)
        outside = farthest.rows[farthest.scores > 1]
        if not len(outside):
            return enclosures
        distances = np.array([each.distance(outside.values) for each in whitenings])
        homes = cheapest_homes(distances, log_volumes, rows.n_columns)
        for k in np.unique(homes):
            members[k] = NumberedRows.joined([members[k], outside[homes == k]])
            enclosures[k] = _enclosure(members[k], rows, options)


def _enclosure(members: NumberedRows, rows: Rows, options: Options) -> Enclosure:
    members = members[members.indices.argsort()]
    enclosure = enclose(ArrayRows(members.values, precisions=rows.precisions), options)
    return replace(enclosure, support=members.indices[enclosure.support])


def _least_distance(whitenings: Sequence[Whitening], block: Block) -> FloatArray:
    return functools.reduce(np.minimum, (each.distance(block) for each in whitenings))
