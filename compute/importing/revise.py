"""The import's last step: writes the checked tables to a dataset as its next revision."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from compute.auxiliary_tables import COLUMNS, Auxiliary
from compute.importing.changes import Changes, add_rows, auxiliary_delta
from compute.importing.model_import import ModelChanges, joined
from compute.importing.pending import Import
from compute.spatial.box import Box
from compute.store import parts as stored
from compute.store import row_counts, station_table
from compute.store.checksums import content_name
from compute.store.compaction import compacted, written
from compute.store.draft import Draft, successor
from compute.store.history import last_revision
from compute.store.manifest import Kind, Manifest, Part, blank_manifest, load_manifest

_MOST_SOURCES = 1000


@dataclass(frozen=True)
class Revision:
    """Unless `is_new`, nothing differed. Then, and after a dry run, `manifest` is the one already in place."""

    manifest: Manifest
    is_new: bool
    added: int  # Rows of observations, or of background.
    changed: int
    changes: Mapping[Kind | Auxiliary, Changes]
    model: ModelChanges = field(default_factory=ModelChanges)


def revise(coming: Import, *, onto: Manifest | None = None, anew: bool = False, draft: Draft | None = None) -> Revision:
    """Write what is new or different as parts, then rename the next manifest into place.

    Until that rename nothing refers to what was written, so a revision exists whole or not at all.
    Where others may write too, the caller holds `Catalogue.locked`. Numbers up to `coming.used` are passed over.

    A repair may add `onto` another manifest than the latest, ask for a revision `anew` though nothing differs from
    that, and bring its own `draft`.
    """
    folder, kind, tables = coming.folder, coming.kind, coming.tables(coming.kind)
    auxiliary = {each: pd.concat(given) for each in COLUMNS if (given := coming.tables(each))}
    named = [source for source in coming.sources if source.name]
    last = last_revision(folder)
    previous = onto or (load_manifest(folder, last) if last else blank_manifest())
    changes: dict[Kind | Auxiliary, Changes] = {each: Changes() for each in (kind, *auxiliary)}
    writing = nullcontext(draft) if coming.dry_run or draft else Draft(folder, max(last, coming.used) + 1)
    with writing as draft:
        parts: dict[Kind | Auxiliary, list[Part]] = {}
        for part in previous.parts:
            parts.setdefault(part.kind, []).append(part)
        fields: dict[str, Any] = {}
        new = add_rows(coming, draft, parts.get(kind, []), changes[kind]) if tables else []
        if draft and new:
            parts[kind] = compacted(draft, kind, [*parts.get(kind, []), *(part for part, _ in new)])
            counted = row_counts.read_counts(folder, parts[kind])
            if kind == "background":
                fields["background"] = row_counts.samplings(folder, parts[kind], counted, ())
            else:
                fields |= _network(draft, previous, [found for _, found in new], tables)
                fields |= {"rows": previous.rows + changes[kind].added, "completed": row_counts.to_complete(counted)}
                fields["variables"] = row_counts.samplings(folder, parts[kind], counted, fields["completed"])
        for each, table in auxiliary.items():
            delta = auxiliary_delta(folder, parts.get(each, []), each, table, changes[each])
            if draft and len(delta):
                parts[each] = compacted(draft, each, [*parts.get(each, []), written(draft, each, delta)])
        if (terrain := coming.terrain) and content_name(terrain, "tif") != previous.terrain:
            fields["terrain"] = draft and draft.file(terrain, "tif")
        models, model_changes = joined(draft, previous.models, coming.model)
        if models != previous.models:
            fields["models"] = models
        if any(source.contents.simulated for source in coming.sources) and not previous.simulated:
            fields["simulated"] = True
        modelled = [source.contents.modelled for source in named if len(source.tables.get("observations", ()))]
        if kind == "observations" and modelled and (any(modelled) or previous.modelled):
            is_wholly = all(modelled) and (previous.modelled == "modelled" or not (previous.rows or previous.modelled))
            if (label := "modelled" if is_wholly else "partly modelled") != previous.modelled:
                fields["modelled"] = label
        is_new = anew or bool(fields) or any(each.added or each.changed for each in changes.values())
        manifest = previous
        if draft and is_new:
            fields["sources"] = tuple(source.name for source in named[:_MOST_SOURCES])
            fields["description"] = coming.description or previous.description
            fields["parts"] = tuple(part for of_kind in parts.values() for part in of_kind)
            draft.commit(manifest := successor(folder, previous, draft.revision, fields))
    return Revision(manifest, is_new, changes[kind].added, changes[kind].changed, changes, model_changes)


def _network(
    draft: Draft, previous: Manifest, found: list[pd.DataFrame], tables: Sequence[pd.DataFrame]
) -> dict[str, Any]:
    known = stored.read_part(draft.folder, previous.station_file) if previous.station_file else None
    stations = station_table.updated(known, found, tables)
    box = Box.around(stations["lat"].to_numpy(), stations["lon"].to_numpy())
    return {"station_file": draft.table(stations), "stations": len(stations), "bbox": tuple(box)}
