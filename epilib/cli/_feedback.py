"""The page that tells one student how their notebook was marked."""

import re
from html import escape
from typing import NamedTuple

from ..tutor._project import STEPS
from ._collecting import Submission

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 1rem/1.5 system-ui, sans-serif; max-width: 50rem; margin: auto; padding: 1rem }
h1, p, li, td { overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100% }
th, td { border-top: 1px solid #ccc; padding: 0.4rem; text-align: left; vertical-align: top }
th { white-space: nowrap }
</style>"""


class Marks(NamedTuple):
    """What came of marking one notebook."""

    hints: dict[str, list[str]]  # by step; a pass has none
    reasons: list[str]
    notes: list[str]


def page_names(submissions: list[Submission]) -> list[str]:
    """Name the pages after the students, so that any file system keeps them apart."""
    names: dict[str, str] = {}
    for submission in submissions:
        stem = re.sub(r"[^\w-]+", "_", submission.student).strip("_-")[:50] or "student"
        name, number = stem, 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}_{number}"
        names[name.casefold()] = f"{name}.html"
    return list(names.values())


def page(submission: Submission, marks: Marks) -> bytes:
    """Write the page, on which all that comes from the student is plain text."""
    passed = [step for step in STEPS if marks.hints.get(step) == []]
    title = escape(f"{submission.student}: {len(passed)} of {len(STEPS)}")
    lines = [_HEAD, f"<title>{title}</title>", f"<h1>{title}</h1>"]
    lines.append(
        f"<p>The coded steps of {escape(submission.file)}. The writing is not marked here."
    )
    lines.append("<table><tr><th>Step<th>Mark<th>What the check found")
    for number, step in enumerate(STEPS, start=1):
        found = " ".join(marks.hints.get(step, ["Not checked."])) or "Passed."
        lines.append(f"<tr><th>{number}. {step}<td>{int(step in passed)}<td>{escape(found)}")
    lines.append("</table>")
    for heading, items in [("What went wrong", marks.reasons), ("Notes", marks.notes)]:
        if items:
            lines += [f"<h2>{heading}</h2><ul>", *(f"<li>{escape(i)}" for i in items), "</ul>"]
    return "\n".join(lines).encode("utf-8", "backslashreplace")
