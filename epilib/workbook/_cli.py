"""Where the ``epilib`` scripts that 1.0 and 1.1 installed look for the command."""

from ..cli._main import main

__all__ = ["main"]
