"""Sorting a course site's download into submissions: whose each file is, and its own name."""

import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from ._archives import Lister, Listing, is_archive

_SITES = [
    r"(?P<key>(?P<who>.+_\d+))_assignsubmission_(file|onlinetext)_?(?P<name>.*)",  # Moodle
    r"(?P<key>.+?_(?P<who>.+)_attempt_\d{4}(-\d\d){5})_?(?P<name>.*)",  # Blackboard
    r"(?P<key>(?P<who>.+?(_LATE)?_\d+))_\d+_(?P<name>.+)",  # Canvas
]
_REPEAT = re.compile(r"(-\d+| ?\(\d+\))(?=\.\w+$)")  # model-1.py, as a second upload is named
_TOP = PurePosixPath()


@dataclass
class Submission:
    """A notebook and the files to run it with, or a student who has no notebook."""

    file: str
    student: str
    notebook: Path | None = None
    files: dict[str, Path] = field(default_factory=dict)  # by the name that the notebook knows
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(eq=False)
class _File:
    """A file, with its path as downloaded and as restored, and the folder of its student."""

    shown: PurePosixPath
    content: Path | str
    path: PurePosixPath
    owner: PurePosixPath | None = None
    student: str = ""
    from_site: bool = False

    @property
    def is_notebook(self) -> bool:
        return isinstance(self.content, Path) and self.shown.suffix.lower() == ".ipynb"


def collect(source: Path, store: Path, ours: set[str]) -> tuple[list[Submission], list[str]]:
    """Return the submissions in a folder or an archive, and a remark on all that is not marked."""
    if source.is_dir():
        listing = Lister(store).folder(source, _TOP, ours)
    else:
        try:
            listing = Lister(store).archive(source, _TOP)
        except ValueError as error:
            raise ValueError(f"{source} was not unpacked: {error}") from None
    files = _restored(listing)
    loose = [file for file in files if file.owner is None]
    students: dict[PurePosixPath, list[_File]] = {}
    for file in files:
        if file.owner is not None:
            students.setdefault(file.owner, []).append(file)

    submissions = [_submission(file, [], files) for file in loose if file.is_notebook]
    remarks = [
        f"{file.shown} {file.content if isinstance(file.content, str) else 'belongs to no student'}"
        for file in loose
        if not file.is_notebook
    ]
    for own in students.values():
        problems = [f"{f.shown} {f.content}" for f in own if isinstance(f.content, str)]
        found = [_submission(file, own, files) for file in own if file.is_notebook]
        used = {path for submission in found for path in submission.files.values()}
        unused = [
            f"{f.shown} was not used"
            for f in own
            if isinstance(f.content, Path) and f.content not in used and not f.is_notebook
            if not is_archive(f.shown.name)
        ]
        remarks += problems + unused
        if not found:
            first = own[0]
            found = [
                Submission(str(first.shown if first.from_site else first.owner), first.student)
            ]
            remarks.append(f"{first.student} has no notebook")
        shared = len({file.path.parent for file in own if file.is_notebook}) > 1
        for submission in found:
            if shared and not own[0].from_site:  # such as a section's folder
                submission.student = str(PurePosixPath(submission.file).parent)
            submission.problems = problems
            submission.notes += unused
        submissions += found
    return sorted(submissions, key=lambda each: each.file.split("/")), remarks


def _on_site(name: str) -> re.Match[str] | None:
    return next(filter(None, (re.fullmatch(site, name, re.I) for site in _SITES)), None)


def _restored(listing: Listing) -> list[_File]:
    """Give each student a folder, in which the files have their own names."""
    for name in list(listing):
        original = name.parent.parent / name.name
        if name.suffix == ".ipynb" and name.parent.name == "build" and original in listing:
            del listing[name]  # left by `epilib report`
    notebooks = [name for name in listing if name.suffix.lower() == ".ipynb"]
    # Only where a notebook's path shows a course site's names is `data_1_2_a.csv` one of them.
    sites = {n.parent for path in notebooks for n in [path, *path.parents] if _on_site(n.name)}
    named = {n for path in listing for n in [path, *path.parents] if _on_site(n.name)}
    sites = {s for s in sites if s == _TOP or sum(name.parent == s for name in named) > 1}
    top = _TOP  # the class's folder, which may be wrapped in others
    while top not in sites and len(notebooks) > 1:
        inside = {name.parts[len(top.parts)] for name in listing if top in name.parents}
        if len(inside) > 1:
            break
        top /= inside.pop()
    files = [_placed(name, content, sites, top) for name, content in listing.items()]

    # An archive of modules or data is unpacked in place, if a student's notebook is beside it.
    homes = {file.path.parent for file in files if file.is_notebook} - {top}
    holders = {folder for file in files if file.is_notebook for folder in file.path.parents}
    for file in files:
        for folder in file.path.parents:
            if is_archive(folder.name) and folder not in holders and folder.parent in homes:
                file.path = folder.parent / file.path.relative_to(folder)
    # The archives that wrap the whole class are nobody's.
    wrappers = {top, *top.parents, *sites}
    return [file for file in files if file.shown not in wrappers]


def _placed(
    shown: PurePosixPath, content: Path | str, sites: set[PurePosixPath], top: PurePosixPath
) -> _File:
    for part in reversed([shown, *shown.parents]):
        if part.parent in sites and (match := _on_site(part.name)):
            owner = part.parent / re.sub("(?i)_LATE(?=_)", "", match["key"])
            name = match["name"] if match["name"].strip(".") else ""
            path = owner / name / shown.relative_to(part)
            student = re.sub("(?i)_LATE(?=_)", "", match["who"])
            return _File(shown, content, path, owner, student, from_site=True)
    first, *rest = shown.parts[len(top.parts) :] or [""]
    if rest or is_archive(first) or content == "is empty":
        student = re.sub(r"(\.tar)?\.\w+$", "", first) if is_archive(first) else first
        return _File(shown, content, shown, top / first, student)
    return _File(shown, content, shown, None, shown.stem)


def _submission(notebook: _File, own: list[_File], everyone: list[_File]) -> Submission:
    """Gather a notebook's files. Of two with one name, the nearer wins."""
    assert isinstance(notebook.content, Path)
    submission = Submission(str(notebook.shown), notebook.student, notebook.content)
    home, files = notebook.path.parent, submission.files
    beside = notebook.shown.parent
    if notebook.from_site or notebook.owner is None:  # the loose files, such as the teacher's data
        for file in everyone:
            if beside not in file.shown.parents or not isinstance(file.content, Path):
                continue
            written = file.shown.suffix.lower() in (".ipynb", ".html", ".pdf", ".zip")
            in_own_folder = beside != _TOP and notebook.owner is None
            if in_own_folder or (
                file.shown.parent == beside and not written and not file.from_site
            ):
                files[str(file.shown.relative_to(beside))] = file.content

    theirs: dict[str, _File] = {}
    above = [file for file in own if file.path.parent in home.parents and not file.is_notebook]
    above = [file for file in above if file.shown not in notebook.shown.parents]
    theirs |= {file.path.name: file for file in sorted(above, key=lambda f: len(f.path.parts))}
    for file in (file for file in own if home in file.path.parents):
        name = str(file.path.relative_to(home))
        if name in theirs and isinstance(theirs[name].content, Path):
            submission.notes.append(f"{file.shown} was used in place of {theirs[name].shown}")
        theirs[name] = file
    for name in sorted(theirs, key=lambda name: (len(name), name)):  # so the last upload wins
        file, plain = theirs[name], _REPEAT.sub("", name)
        if not isinstance(file.content, Path):
            continue
        files[name] = file.content
        uploaded = file.from_site and _on_site(file.shown.name) and not file.is_notebook
        if uploaded and plain != name and (plain not in theirs or name.endswith(".py")):
            files[plain] = file.content
            submission.notes.append(f"{name} was used as {plain}")
    if others := [name for name, file in theirs.items() if file is not notebook]:
        more = f" and {len(others) - 20} more" if len(others) > 20 else ""
        submission.notes.append(f"Handed in with it: {', '.join(others[:20])}{more}")
    return submission
