"""The command `mvee-screen`, and how it reads files."""

from .command import Refusal, main, run

__all__ = ["Refusal", "main", "run"]
