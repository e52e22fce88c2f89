"""What a robust fit is asked for, and the shares of the rows that follow from that."""

from dataclasses import dataclass

from .scatter import subset_size

#: With `contamination="auto"`, a far group of more than this share of the rows is normal.
NORMAL_GROUP = 0.25
# The fit drops this multiple of the share. From 1 to 2, the mean ROC AUC moves by under a point.
_TRIMMING = 1.5
# Without a share, the fit assumes this one at most: scikit-learn's default `contamination`.
_USUAL_SHARE = 0.1


@dataclass(frozen=True)
class Aim:
    """Expects a `share` of outliers, or if that is None leaves out a `rate` of Gaussian rows."""

    share: float | None
    rate: float
    #: If False, a far value such as -9999 is an outlier in however many rows, up to half.
    far_values_are_normal: bool = True
    #: The share of the rows from which to look for a far cluster.
    tight_share: float = 0.5
    #: A far group of more than this share of the rows is normal.
    normal_group: float = 1.0
    n_jobs: int | None = 1

    def n_kept(self, n_rows: int) -> int:
        """The fewest rows to fit.

        With a share, the last row inside the boundary is not among them. A row lies too near a fit
        of its own, so a boundary placed on one would be too tight for fresh rows.
        """
        if self.share is None:
            return subset_size(1 - max(_USUAL_SHARE, self.rate), n_rows)
        n_inside = n_rows - max(round(self.share * n_rows), 1)
        size = min(subset_size(1 - _TRIMMING * self.share, n_rows), n_inside - 1)
        return max(size, subset_size(0.5, n_rows))

    @property
    def level_share(self) -> float:
        """A level, such as a yes or a rating, is frequent in more rows than this."""
        return min(self.rate if self.share is None else self.share, _USUAL_SHARE)

    @property
    def far_share(self) -> float:
        """Any other value is frequent in more rows than this."""
        share = max(_USUAL_SHARE, self.rate) if self.share is None else self.share
        return share if self.far_values_are_normal else 0.5
