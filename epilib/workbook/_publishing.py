"""Moving a finished notebook's files into place."""

from pathlib import Path

from .._files import write_whole

INCOMPLETE = "made_without_downloads.txt"  # lists the files in its folder that were


def publish(staged: Path, target: Path, aside: Path) -> tuple[int, int]:
    """Copy files to `target`, or to `aside` where stand-in data would replace real data.

    Returns how many went to each.
    """
    ours, theirs = _incomplete(staged), _incomplete(target)
    names = {path.name for path in staged.glob("*")} - {INCOMPLETE}
    held = {name for name in ours - theirs if (target / name).exists()}
    # Marked before the copy and unmarked after it, so that an interruption errs on the safe side.
    _mark(target, theirs | (ours - held))
    for name in sorted(names):
        write_whole((aside if name in held else target) / name, (staged / name).read_bytes())
    _mark(target, (theirs - names) | (ours - held))
    return len(names) - len(held), len(held)


def _incomplete(folder: Path) -> set[str]:
    path = folder / INCOMPLETE
    return set(path.read_text(encoding="utf-8").splitlines()) if path.exists() else set()


def _mark(folder: Path, names: set[str]) -> None:
    if names:
        write_whole(folder / INCOMPLETE, "".join(f"{name}\n" for name in sorted(names)).encode())
    else:
        (folder / INCOMPLETE).unlink(missing_ok=True)
