"""Checks for your own CS575 code. They watch what it does, and never read it.

A tool. What judges a student's work, or words a hint, belongs here; running and marking whole
notebooks belongs in `cli`. It may import the core, and no other tool.
"""

from ._project import check_project
from ._report import Report
from ._simulation import check_simulation
from ._steps import check_step

__all__ = ["Report", "check_project", "check_simulation", "check_step"]
