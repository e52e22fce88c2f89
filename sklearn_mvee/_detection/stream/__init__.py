"""Fits that go on: what is kept of the rows so far, and how a batch changes it.

Start reading at `stream.py`.
"""

from .stored_form import from_states, to_states
from .stream import Learner, Stream

__all__ = ["Learner", "Stream", "from_states", "to_states"]
