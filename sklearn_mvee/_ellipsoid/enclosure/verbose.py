"""What `verbose=1` prints."""

import itertools
import time

from ..._utils.parameters import is_integer, require
from .options import Listener


def round_printer(verbose: int) -> Listener | None:
    """A listener that prints a line a round, or None if `verbose` is 0."""
    is_level = isinstance(verbose, bool) or (is_integer(verbose) and verbose >= 0)
    require("verbose", verbose, is_level, "an integer of at least 0")
    if not verbose:
        return None
    start, rounds = time.perf_counter(), itertools.count(1)

    def print_round(error: float, support_size: int) -> bool:
        elapsed = time.perf_counter() - start
        line = f"round {next(rounds)}: error {error:.1e}, support {support_size}, {elapsed:.2f} s"
        print(line, flush=True)
        return False

    return print_round
