"""Answering a reader's questions as a user would, from nothing but the message."""

import ast
import re
import warnings
from itertools import permutations

_NAME = r"(?:'[^']*'|\d+)"
_VALUE = r"(?:True|False|'[^']*'|\{[^}]*\}|\([^)]*\)|\.\.\.)"


def attempt(reader, path, **options):
    """Return the result, or None if it is refused, and whatever was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = reader(path, **options)
        except ValueError as error:
            return None, str(error)
    return result, " ".join(str(warning.message) for warning in caught)


def _options(message):
    """Yield each option in a message's first line, with the choices that follow it."""
    line = message.partition("\n")[0]
    for match in re.finditer(rf"\b([a-z_]+)=({_VALUE})", line):
        yield match[1], match[2], re.findall(_NAME, line[match.end() :])


def suggestions(message):
    """The options that can be pasted as they stand."""
    found = [(name, value) for name, value, _ in _options(message) if "..." not in value]
    return [{name: ast.literal_eval(value)} for name, value in found]


def answers(message):
    """The suggestions, and each way to fill a form from the choices or the columns shown."""
    found = suggestions(message)
    _, numbers, headings, *_ = [*message.splitlines(), "", "", ""]
    shown = [*numbers.split(), *map(repr, headings.split())] if "\n" in message else []
    for name, value, choices in _options(message):
        if gaps := value.count("..."):
            if name == "columns" and (gaps > 1 or not choices):
                choices = shown[: len(numbers.split())] if value[0] == "(" else shown
                choices = [c for c in choices if re.fullmatch(_NAME, c)] + ["None"] * (
                    value[0] == "("
                )
            for filling in permutations(choices, gaps):
                code = value.replace("{", "{{").replace("}", "}}").replace("...", "{}")
                found.append({name: ast.literal_eval(code.format(*filling))})
    return found


def reachable(reader, path, options, message, depth=3):
    """Yield what can be read by answering a few questions, one after another."""
    for answer in answers(message) if depth else []:
        result, said = attempt(reader, path, **options | answer)
        if result is not None:
            yield result
        elif said != message:
            yield from reachable(reader, path, options | answer, said, depth - 1)
