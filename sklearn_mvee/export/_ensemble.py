"""The twin of `Ensemble`, step by step."""

import numpy as np

from .._detection.ensemble import AT_FENCE, NEAREST, RANK_LIMIT, Ensemble, Members, Scales, Views
from ._geometry import distance
from ._tensor import Tensor, side_by_side


def ensemble_distance(ensemble: Ensemble, rows: Tensor) -> Tensor:
    scales = ensemble.scales
    points = ((rows - scales.center) / scales.unit).clip(-scales.limit, scales.limit)
    ranks = _ranked(scales, points)
    pairs = zip(ensemble.views, (points, ranks), strict=True)
    scores = side_by_side([score for pair in pairs for score in _view_scores(*pair)])
    sums = scores @ ensemble.score_weights.T + ensemble.intercepts
    if ensemble.rank_weights.any():
        sums += ranks.clip(-RANK_LIMIT, RANK_LIMIT) @ ensemble.rank_weights.T
    ratios = (points - ensemble.middles) * ensemble.tightness
    extreme = (ratios * ratios).max().apply("Max", NEAREST**2).apply("Log") + AT_FENCE
    return sums.max().apply("Max", extreme).arcsinh().apply("Exp") / ensemble.radius


def _ranked(scales: Scales, points: Tensor) -> Tensor:
    """ONNX cannot interpolate, so each cell finds its knot by bisection."""
    knots, heights = scales.knots, scales.heights
    inside = points.clip(knots[:, 0], knots[:, -1])
    widths = np.diff(knots, append=np.inf)
    slopes = np.diff(heights, append=0) / np.where(widths > 0, widths, np.inf)
    tables = [points.constant(each.ravel()) for each in (knots, heights, slopes)]
    left = knots.shape[1]
    place = points.constant(left * np.arange(len(knots)))
    while left > 1:
        probe, left = place + left // 2, left - left // 2
        place = (inside >= tables[0].apply("Gather", probe)).apply("Where", probe, place)
    knot, height, slope = (each.apply("Gather", place) for each in tables)
    return height + slope * (inside - knot) + (points - inside).arcsinh() * scales.reach


def _view_scores(views: Views, points: Tensor) -> list[Tensor]:
    distances = side_by_side([distance(each, points) for each in views.whole])
    whole = (distances + NEAREST).apply("Log").sum() / float(len(views.whole))
    return [_member_scores(views.local, points), _member_scores(views.columns, points), whole]


def _member_scores(members: Members, points: Tensor) -> Tensor:
    """Cell by cell, because all at once would take a hundred kilobytes a row."""
    own = points.apply("Transpose").apply("Gather", members.columns)
    least = points.constant(np.inf)
    for cell in range(members.constants.shape[1]):
        images = points.constant(members.whiteners[:, cell].swapaxes(1, 2)) @ own
        images -= members.shifts[:, cell, :, None]
        costs = images.sum_of_squares(keep=False) + members.constants[:, cell, None]
        least = least.apply("Min", costs)
    return least.apply("Log").sum(0).apply("Reshape", [-1, 1]) / float(len(members))
