"""Moving a finished notebook's files into place."""

from pathlib import Path

from .._support.disk import write_whole
from .._support.downloads import INCOMPLETE


def publish(staged: Path, target: Path, aside: Path) -> tuple[int, int]:
    """Copy files to `target`, or to `aside` where stand-in data would replace real data.

    Returns how many went to each.
    """
    ours, theirs = _incomplete(staged), _incomplete(target)
    names = {path.name for path in staged.glob("*")} - {INCOMPLETE}
    held = {name for name in ours - theirs if (target / name).exists()}
    # Marked before the copy and unmarked after it, so that an interruption errs on the safe side.
    _mark(target, theirs | (ours - held))
    places = {name: (aside if name in held else target) / name for name in sorted(names)}
    try:
        _replace_all({place: (staged / name).read_bytes() for name, place in places.items()})
    except OSError:
        _mark(target, theirs)
        raise
    _mark(target, (theirs - names) | (ours - held))
    return len(names) - len(held), len(held)


def _replace_all(contents: dict[Path, bytes]) -> None:
    """Write every file, or put back the old ones. Windows will not replace one that is open."""
    replaced: dict[Path, bytes | None] = {}
    try:
        for path, content in contents.items():
            old = path.read_bytes() if path.exists() else None
            if content != old:
                write_whole(path, content)
                replaced[path] = old
    except BaseException as error:
        for done, old in replaced.items():
            if old is None:
                done.unlink()
            else:
                write_whole(done, old)
        if not isinstance(error, OSError):
            raise
        raise OSError(
            f"could not replace {path} ({error.strerror or error}), so its folder was left as it "
            "was. If another program has it open, such as Excel, close it and run again."
        ) from None


def _incomplete(folder: Path) -> set[str]:
    path = folder / INCOMPLETE
    return set(path.read_text(encoding="utf-8").splitlines()) if path.exists() else set()


def _mark(folder: Path, names: set[str]) -> None:
    if names:
        write_whole(folder / INCOMPLETE, "".join(f"{name}\n" for name in sorted(names)).encode())
    else:
        (folder / INCOMPLETE).unlink(missing_ok=True)
