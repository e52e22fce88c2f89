"""The numbers by which evidence becomes findings. A screen stores them, and so keeps its scores."""

from dataclasses import dataclass

#: The log-odds of a cell that no check judges.
ABSTAINED = -50.0


@dataclass(frozen=True)
class Thresholds:
    """The first six are log-odds."""

    #: A row is a finding at this score. Its distance adds about 1.4 to a wrong cell's log-odds.
    finding: float = 4.6
    #: A cell is likelier wrong than right here, if about one row in 25 has a mistake.
    wrong: float = 3.2
    #: Above this, a row is searched for the cells to blame.
    suspect: float = 2.5
    #: So it is above this for the whole row, which may hold mistakes that no single cell shows.
    suspect_row: float = -2.0
    #: A cell is named above this, if its row is flagged.
    slight: float = 1.0
    #: A suspect row whose cells were all let off keeps these, and so its rank among the others.
    let_off: float = 1.5
    #: How much log-odds below 0 count in a row's rank, beside its distance.
    negative_weight: float = 0.5
    #: The most cells that are blamed in one row.
    most_cells: int = 4
    #: Whether one cell that clears the row's worst is blamed in its place.
    may_replace_worst: bool = True
    #: Whether two swapped cells are repaired by swapping them back.
    undoes_swaps: bool = True
