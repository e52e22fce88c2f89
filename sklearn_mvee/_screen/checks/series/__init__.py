"""The check "series": a number beside its subject's rows before and after."""

from .check import SeriesCheck

__all__ = ["SeriesCheck"]
