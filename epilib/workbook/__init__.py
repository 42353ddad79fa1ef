"""What a notebook needs besides the science: its figures, its scorecard and its downloads."""

from ._book import Workbook

__all__ = ["Workbook"]
