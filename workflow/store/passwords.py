"""Keeping a database's password out of sight. It goes by the text alone: a URL that does not parse can hold one too."""

import re

_PLACES = (
    re.compile(r"^([\w+.-]+:/+[^:/]*:)(.*)(?=@)", re.DOTALL),
    re.compile(r"(password\s*=\s*)([^&]*)", re.IGNORECASE),
)


def passwords_in(location: str) -> list[str]:
    return [found[2] for place in _PLACES for found in place.finditer(location) if found[2]]


def without_password(location: str) -> str:
    for place in reversed(_PLACES):
        location = place.sub(r"\1***", location)
    return location
