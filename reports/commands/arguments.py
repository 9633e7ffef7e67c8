"""NAME=VALUE arguments."""

from __future__ import annotations

from derive.errors import InputError
from derive.language.parser import IDENTIFIER


def assignments(arguments: list[str], form: str = "NAME=VALUE, as in n=4") -> dict[str, str]:
    found: dict[str, str] = {}
    for argument in arguments:
        name, _, value = (part.strip() for part in argument.partition("="))
        if not (IDENTIFIER.match(name) and value):
            raise InputError(f"'{argument[:60]}' is not of the form {form}, with no spaces around the '='")
        if name in found:
            raise InputError(f"'{name}' is given twice")
        found[name] = value
    return found
