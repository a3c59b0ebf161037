"""Results as JSON lines, one for each run. A later line for the same run replaces an earlier one.

`cost` is set only if the plan passed the check. `trace` lists (seconds, cost) as the solver reported them.
Costs and bounds of a disguised model are in the units of the original.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

Record = dict[str, Any]


class Run(NamedTuple):
    model: str
    solver: str
    seed: int
    limit: float
    suite: str

    @property
    def key(self) -> tuple[Any, ...]:
        """Suites share a run that they have in common."""
        return self[:4]


def append(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    cut_short = path.exists() and path.read_bytes()[-1:] not in (b"", b"\n")
    with path.open("a", encoding="utf-8") as file:
        file.write("\n" * cut_short + json.dumps(record) + "\n")


def latest(path: Path) -> dict[tuple[Any, ...], Record]:
    records = {}
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else []:
        try:
            record = json.loads(line)
        except json.JSONDecodeError:  # the machine went down in the middle of it, so that run is made again
            continue
        records[Run(*(record[field] for field in Run._fields)).key] = record
    return records


def excess(cost: float, reference: float) -> float:
    """In percent of the reference, or of 1 if that is 0."""
    return 100 * (cost - reference) / (abs(reference) or 1.0)


def one_line(record: Record) -> str:
    parts = [record["status"]]
    for name in ("cost", "bound"):
        if (number := record[name]) is not None:
            above = "" if record["reference"] is None else f" ({excess(number, record['reference']):+.3f}%)"
            parts.append(f"{name} {number:,.10g}{above}")
    if record["trace"]:
        parts.append(f"first plan {record['trace'][0][0]:.1f} s")
    if record["seconds"] is not None:
        parts.append(f"{record['seconds']:.1f} of {record['limit']:g} s")
    parts += [f"{record['peak_gb']:.2f} GB", record.get("found_by"), record["note"]]
    parts.append(record.get("fault") and f"REJECTED: {record['fault']}")
    return f"{record['model']} {record['solver']} seed {record['seed']}: " + ", ".join(filter(None, parts))
