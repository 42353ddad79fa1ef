"""Re-exporting a name without importing its module until somebody asks for it."""

import pkgutil
import sys
from collections.abc import Callable


def on_first_use(
    package: str, places: dict[str, str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """Return ``__getattr__`` and ``__dir__``. A place is ``module:name``, or ``module:``."""

    def get(name: str) -> object:
        if name not in places:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return pkgutil.resolve_name(f"epilib.{places[name]}")

    def names() -> list[str]:
        return sys.modules[package].__all__

    return get, names
