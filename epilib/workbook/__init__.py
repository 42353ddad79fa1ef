"""What a notebook needs besides the science: its figures, its scorecard and its downloads."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from ._book import Workbook

__all__ = ["Workbook"]


def __getattr__(name: str) -> object:
    # The `epilib` command is in this package too, and should not wait for seaborn to load.
    if name == "Workbook":
        from ._book import Workbook

        return Workbook
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
