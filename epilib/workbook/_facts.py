"""What a notebook imports if the ``epilib report`` of 1.1 added its last cell."""

from ..cli._variables import show

__all__ = ["show"]
