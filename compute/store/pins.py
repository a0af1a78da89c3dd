"""Naming a revision: by its number, or by its pin, which is the number and a digest of the content."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

PIN_DIGITS = 12
_PIN = re.compile(rf"[1-9][0-9]{{0,11}}-[0-9a-f]{{{PIN_DIGITS}}}")


def parse_rev(given: Any) -> int | str | None:
    """A number as an integer, and a pin as text."""
    if given is None:
        return None
    text = str(given).strip().lower()
    if _PIN.fullmatch(text):
        return text
    if number := re.fullmatch(r"([-+]?[0-9]{1,18})(\.0+)?", text):
        return int(number[1])
    raise ValueError(f"{given!r} is neither a revision's number nor a pin, such as 3-5f0c2a9e41b7")


def number_of(rev: int | str) -> int:
    return rev if isinstance(rev, int) else int(rev.partition("-")[0])


Rev = Annotated[int | str | None, BeforeValidator(parse_rev), WithJsonSchema({"type": "string"})]
