"""Updates as plain data, for files and the command line."""

import dataclasses
from typing import Any

from mpjax._updates.base import Update
from mpjax._updates.clusters import SwendsenWang, Wolff
from mpjax._updates.cycle import Cycle
from mpjax._updates.heat_bath import HeatBath
from mpjax._updates.metropolis import Metropolis
from mpjax._updates.overrelaxation import Overrelaxation

BUILT_IN: dict[str, Any] = {
    "metropolis": Metropolis,
    "heat-bath": HeatBath,
    "overrelaxation": Overrelaxation,
    "swendsen-wang": SwendsenWang,
    "wolff": Wolff,
}


def describe(update: Update) -> list[dict[str, Any]]:
    """One entry for each part: its `name`, `repeats` and settings."""
    names = {kind: name for name, kind in BUILT_IN.items()}

    def entry(part: Any, repeats: int) -> dict[str, Any]:
        if type(part) not in names:
            return {"name": "custom", "repeats": repeats, "code": repr(part)}
        return {"name": names[type(part)], "repeats": repeats, **dataclasses.asdict(part)}

    return [entry(*each) for each in update._parts]


def build(entries: list[dict[str, Any]]) -> Update:
    parts = []
    for entry in entries:
        settings = {key: value for key, value in entry.items() if key not in ("name", "repeats")}
        parts += [BUILT_IN[entry["name"]](**settings)] * entry["repeats"]
    return parts[0] if len(parts) == 1 else Cycle(*parts)


def in_words(entries: list[dict[str, Any]]) -> str:
    def words(entry: dict[str, Any]) -> str:
        name, repeats = entry.get("code", entry["name"]), entry["repeats"]
        if entry["name"] == "metropolis":
            name += f" ({entry['order']}, {entry['proposal']})"
        return name if repeats == 1 else f"{repeats} x {name}"

    return " + ".join(map(words, entries))
