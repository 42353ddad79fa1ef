"""A tool: what a notebook needs besides the science, namely its figures and its scorecard.

It may import the core, and `files.common` to read a table of references.
"""

from ._book import Workbook

__all__ = ["Workbook"]
