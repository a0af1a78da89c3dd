"""Which of a watched folder's weather-model files must be imported together, as they complete each other."""

from collections.abc import Mapping, Set

from compute.formats.models.fields import ModelFile
from compute.times import iso

_OROGRAPHY = "orography"


def keys_of(model: ModelFile) -> set[str]:
    """A key for each grid, run and valid time that the file has fields of, and for each grid's orography."""
    keys = set()
    for field in model.fields:
        keys.add(f"{field.grid.key} {iso(field.run)} {iso(field.time)}")
        if field.quantity == "height" and (field.vertical, field.levels) in (("surface", (0,)), ("model", (1,))):
            keys.add(f"{field.grid.key} {_OROGRAPHY}")
    return keys


def companions(new: Set[str], known: Mapping[str, Set[str]], waiting: Set[str]) -> list[str]:
    """The `known` files, oldest first, that go in again with new ones that have these keys.

    They are those that share a valid time of a run, those `waiting` on a grid whose orography has come, and a file
    with the orography if none of the others has it.
    """
    keys, taken = set(new), set[str]()
    while True:
        steps = {key for key in keys if not key.endswith(_OROGRAPHY)}
        more = {name for name, own in known.items() if own & steps or (name in waiting and _orography(own) & new)}
        if not (more := more - taken):
            break
        taken |= more
        keys.update(*(known[name] for name in more))
    for key in _orography(keys) - keys:
        taken.update([name for name, own in known.items() if key in own][-1:])
    return [name for name in known if name in taken]


def _orography(keys: Set[str]) -> set[str]:
    return {f"{key.partition(' ')[0]} {_OROGRAPHY}" for key in keys}
