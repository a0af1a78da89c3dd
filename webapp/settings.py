"""Reading settings from the environment. docs/deployment.md lists them."""

import os

from compute.errors import TropomapError


def text_setting(name: str) -> str:
    return os.environ.get(name, "").strip()


def whole_setting(name: str, default: int, of: str, least: int = 0, most: int = 10**9) -> int:
    """`of` names what is counted."""
    text = text_setting(name) or str(default)
    if not (text.isdecimal() and len(text) < 12 and least <= int(text) <= most):
        raise TropomapError(f"{name} must be a whole number of {of} from {least} to {most:,}, not {text!r}")
    return int(text)
