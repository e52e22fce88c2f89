"""What an exact design is asked to be, checked before anything is solved."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._utils.parameters import check_count, check_flag, require
from .._utils.typing import IndexArray

# Shares of this many runs still round to the right whole numbers in float64.
MAX_RUNS = 10**12


@dataclass(frozen=True, eq=False)
class Request:
    """`n_runs` runs in all, of which one was already made at each entry of `fixed`."""

    n_runs: int
    replace: bool
    fixed: IndexArray

    @property
    def n_new(self) -> int:
        return self.n_runs - len(self.fixed)

    @classmethod
    def checked(
        cls, n_runs: int | None, replace: bool, fixed: ArrayLike | None, n_terms: int
    ) -> "Request | None":
        """None if only weights are asked for."""
        check_count("n_runs", n_runs, optional=True)
        require("n_runs", n_runs, (n_runs or 0) <= MAX_RUNS, f"at most {MAX_RUNS:,}")
        check_flag("replace", replace)
        made = _row_numbers(fixed)
        if n_runs is None:
            if len(made) or not replace:
                raise ValueError(
                    f"{'fixed' if len(made) else 'replace=False'} applies to whole numbers of "
                    "runs. Pass n_runs too."
                )
            return None
        if n_runs < n_terms:
            raise ValueError(
                f"n_runs={n_runs} cannot estimate a model of {n_terms} terms. Ask for at least "
                f"{n_terms} runs, or drop terms."
            )
        if n_runs < len(made):
            raise ValueError(
                f"fixed lists {len(made)} runs, but n_runs={n_runs}. Fixed runs count toward "
                f"n_runs, so ask for at least {len(made)}."
            )
        return cls(int(n_runs), bool(replace), made)

    def check_candidates(self, n_candidates: int) -> None:
        strays = self.fixed[(self.fixed < 0) | (self.fixed >= n_candidates)]
        if len(strays):
            raise ValueError(
                f"fixed must list row numbers of F, from 0 to {n_candidates - 1}. Got {strays[0]}."
            )
        most = len(self.fixed) + n_candidates - len(np.unique(self.fixed))
        if not self.replace and self.n_runs > most:
            raise ValueError(
                f"With replace=False, {n_candidates} candidates allow at most {most} runs, but "
                f"n_runs={self.n_runs}. Ask for fewer, add candidates, or set replace=True."
            )


def _row_numbers(fixed: ArrayLike | None) -> IndexArray:
    try:
        numbers = np.asarray([] if fixed is None else fixed)
    except ValueError:
        numbers = np.asarray(None)
    if numbers.ndim != 1 or (len(numbers) and numbers.dtype.kind not in "iu"):
        raise ValueError(
            "fixed must list row numbers of F as integers, one for each run already made. Add any "
            "such run to F as a row, and turn a mask into row numbers with numpy.flatnonzero."
        )
    return numbers.astype(np.intp)
