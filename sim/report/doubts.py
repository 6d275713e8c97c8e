"""Doubts as a reader meets them: a numbered list at the top, and a mark beside each figure in doubt."""

from typing import Any

from sim.report.keys import key_words

# For a reader who does not know the scenario's files. A `{}` takes the words for the doubt's key.
_IN_PLAIN_WORDS = {
    "backlog": "Goods pile up somewhere faster than they are delivered, so the traffic shown could not last.",
    "unsettled": "Fleets and costs were still changing when counting began, so a longer run may differ.",
    "sample": "Too small a sample of firms was simulated for local figures to be reliable.",
    "deliveries": "The cases compared deliver different amounts of goods, so they are not like for like.",
    "blind": "Firms in the model do not weigh prices in all their choices, so the effect is understated.",
    "idle": "The policy touches none of the simulated vehicles, so it may not be set up as intended.",
    "unused": "Part of the input had no effect on the result, so it may not be set up as intended.",
    "curve": "One type of vehicle has the fuel use and emissions of another size or fuel.",
    "factor": "Some emission factors are missing, borrowed, or used beyond the speeds that they cover.",
    "implausible": "A figure in the input looks implausible, and may be in the wrong unit: {}.",
    "inherited": "One input was changed, but another that depends on it was not.",
    "cut_off": "Some households cannot be reached by road in the model, so their parcels are missing.",
    "miss": "The model is far from some of the traffic counts or observed figures that it was given.",
    "charging": "Where and when electric vehicles need power is uncertain.",
    "full_bays": "A site has too few bays for its trucks, so its queue would never clear.",
    "lost_firms": "Many rows of the register of firms could not be used, so their traffic is missing.",
}
_ANY_OTHER = "There is a further doubt about the inputs, which the full report explains."


def plain_doubts(summary: dict[str, Any], *scenarios: str) -> list[str]:
    """Say each doubt in plain words, once. With `scenarios`, only those that one of them raises."""
    sentences = [
        _IN_PLAIN_WORDS.get(doubt["kind"], _ANY_OTHER).format(key_words(doubt["key"], with_names=False))
        for doubt in summary.get("doubts", ())
        if not scenarios or set(scenarios) & set(doubt["scenarios"])
    ]
    return list(dict.fromkeys(sentences))


def doubt_lines(summary: dict[str, Any]) -> list[str]:
    """Of a run or an experiment. Folders of release 0.1 have none."""
    everyone = [run["name"] for run in summary.get("runs", ())]
    lines = []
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
