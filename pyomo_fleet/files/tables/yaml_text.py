"""YAML as plain texts, lists and mappings that know their line.

No tag is obeyed and nothing is converted, so a site called ``NO`` and a unit ``0123`` stay as written.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from pyomo_fleet.files.findings import Place, refusal

# Long tables belong in CSV files, which are read a hundred times faster.
MAX_YAML_BYTES = 2_000_000
MAX_YAML_VALUES = 200_000
# A file holds tables, a table rows, and a row values. The rest is room for a helpful message.
_MAX_DEPTH = 8


@dataclass(frozen=True)
class YamlNode:
    """Exactly one of ``text``, ``items`` and ``pairs`` is set. ``size`` counts an alias at its full size."""

    line: int
    text: str | None = None
    items: list[YamlNode] | None = None
    pairs: list[tuple[YamlNode, YamlNode]] | None = None
    size: int = 1


def parse(text: str, file: str) -> YamlNode:
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        anchors: dict[str, YamlNode] = {}
        documents = [_node(e, events, anchors, file, 0) for e in events if isinstance(e, yaml.NodeEvent)]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else None
        cause = getattr(error, "problem", None) or getattr(error, "reason", "")
        if line and "\t" in "".join(text.splitlines()[line - 1 : line]):
            cause = "it has a tab; indent with spaces"
        raise refusal(Place(file, line=line), f"is not valid YAML: {cause}.") from None
    documents = [document for document in documents if document.text != ""]
    if len(documents) != 1:
        raise refusal(Place(file), "holds several YAML documents." if documents else "is empty.")
    return documents[0]


def _node(event: Any, events: Iterator[Any], anchors: dict[str, YamlNode], file: str, depth: int) -> YamlNode:
    line = event.start_mark.line + 1
    place = Place(file, line=line)
    if isinstance(event, yaml.AliasEvent):
        if event.anchor not in anchors:
            raise refusal(
                place, f"*{event.anchor} refers to no anchor. Put text that starts with * in quotes."
            )
        return anchors[str(event.anchor)]
    if isinstance(event, yaml.ScalarEvent):
        node = YamlNode(line, "" if not event.style and event.value in ("~", "null") else event.value)
    elif depth == _MAX_DEPTH:
        raise refusal(place, f"is nested deeper than the limit of {_MAX_DEPTH} levels.")
    else:
        children, size = [], 1
        while not isinstance(inner := next(events), yaml.CollectionEndEvent):
            children.append(_node(inner, events, anchors, file, depth + 1))
            size += children[-1].size
            if size > MAX_YAML_VALUES:
                raise refusal(place, f"expands to over the limit of {MAX_YAML_VALUES:,} values.")
        if isinstance(event, yaml.SequenceStartEvent):
            node = YamlNode(line, items=children, size=size)
        else:
            node = YamlNode(line, pairs=_merged(children), size=size)
    if event.anchor:
        anchors[event.anchor] = node
    return node


def _merged(children: list[YamlNode]) -> list[tuple[YamlNode, YamlNode]]:
    """A mapping's pairs, with those that ``<<`` brings in where it has none of its own."""
    own, inherited = [], []
    for key, value in zip(children[::2], children[1::2], strict=True):
        parents = value.items or [value]
        if key.text == "<<" and all(parent.pairs is not None for parent in parents):
            inherited += [pair for parent in parents for pair in parent.pairs or ()]
        else:
            own.append((key, value))
    taken = {key.text for key, _ in own}
    for key, value in inherited:
        if key.text not in taken:
            taken.add(key.text)
            own.append((key, value))
    return own
