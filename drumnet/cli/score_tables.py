"""An evaluation's report as tables, for a person."""

from collections.abc import Sequence
from typing import Any

from drumnet.cli.summary import counted
from drumnet.cli.terminal import inert
from drumnet.evaluation.report import Report

_DRUM_COLUMNS = ("played", "found", "precision", "recall", "f", "velocity_r", "offset_ms")


def report_text(report: Report) -> str:
    def interval(name: str) -> str:
        return "{:.3f} to {:.3f}".format(*report["intervals"][name]) if name in report["intervals"] else ""

    scores = [[name, value, interval(name)] for name, value in report.items() if isinstance(value, float)]
    tables: list[list[Any]] = [[[counted(len(report["files"]), "take"), "score", "95 % interval"], *scores]]
    if drums := report["confusion"]["drums"]:
        rows = [
            [name, *(each.get(key, "") for key in _DRUM_COLUMNS)] for name, each in report["drums"].items()
        ]
        tables.append([["drum", *_DRUM_COLUMNS], *rows])
        counts = zip([*drums, "(extra)"], report["confusion"]["counts"], strict=True)
        rows = [[name, *(count or "." for count in row)] for name, row in counts]
        tables.append([["played \\ found", *drums, "(missed)"], *rows])
    for score, names in report["worst"].items():
        tables.append([["worst takes", score], *([name, report["files"][name][score]] for name in names)])
    return "\n\n".join("\n".join(table(rows)) for rows in tables)


def table(rows: Sequence[Sequence[object]]) -> list[str]:
    """Lines whose first column is set left, and the others right."""
    cells = [[f"{cell:.3f}" if isinstance(cell, float) else inert(str(cell)) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in cells]
