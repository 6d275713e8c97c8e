"""Doubts as a reader meets them: a numbered list at the top, and a mark beside each figure in doubt."""

from typing import Any


def doubt_lines(summary: dict[str, Any]) -> list[str]:
    """Of a run or an experiment. Folders of release 0.1 have none."""
    everyone, lines = [run["name"] for run in summary.get("runs", ())], []
    for doubt in summary.get("doubts", ()):
        names = doubt.get("scenarios", everyone)
        whose = "; ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
        lines.append(doubt["text"] if names == everyone else f"{whose}: {doubt['text']}")
    return lines


def doubt_mark(summary: dict[str, Any], figure: str, *scenarios: str) -> str:
    """Such as "[1, 3]", or nothing. A difference is in doubt if either of its `scenarios` is."""
    numbers = [
        str(number)
        for number, doubt in enumerate(summary.get("doubts", ()), 1)
        if figure in doubt["figures"] and (not scenarios or set(scenarios) & set(doubt["scenarios"]))
    ]
    return f"[{', '.join(numbers)}]" if numbers else ""


def other_notes(summary: dict[str, Any]) -> list[str]:
    """The notes repeat the doubts, for programs that read only those."""
    doubts = [doubt["text"] for doubt in summary.get("doubts", ())]
    return [note for note in summary["notes"] if not any(text in note for text in doubts)]
