"""Doubts about the user's firms and sites."""

from collections.abc import Iterator, Sequence

from scenarios.checks.doubts import HEADLINE, Doubt
from scenarios.demand.given_trucks import Gate
from scenarios.demand.register import FirmList
from scenarios.parsing.values import length_h

LOST_FIRMS = "lost_firms"
FULL_BAYS = "full_bays"
_LEAST_SHARE = 0.05


def lost_firms(register: FirmList | None) -> list[Doubt]:
    """Rows without a place or an industry make no traffic. A few are only noted."""
    if register is None or not register.firms.rows_lost:
        return []
    firms = register.firms
    share = firms.rows_lost / (firms.rows_lost + len(firms))
    if share < _LEAST_SHARE:
        return []
    text = (
        f"{share:.0%} of the register's firms ({firms.rows_lost:,}) have no place or no known industry, so "
        "their traffic is missing from the totals. The notes name them."
    )
    return [Doubt(LOST_FIRMS, text, HEADLINE, "firms")]


def full_bays(gates: Sequence[Gate]) -> Iterator[Doubt]:
    """A site whose trucks need more time at its bays than its hours hold has a queue that never clears."""
    for gate in gates:
        needed_h = sum(gate.trucks.values()) * (gate.stop_minutes or 0) / 60
        if gate.bays and needed_h > gate.bays * length_h(gate.hours):
            text = (
                f"sites.{gate.name}: its trucks need {needed_h:,.0f} hours at a bay each day, and its "
                f"{gate.bays} bays are open for {gate.bays * length_h(gate.hours):,.0f}. The queue never "
                "clears, and its waits and costs grow with the run. Give more bays, or fewer stop_minutes."
            )
            yield Doubt(FULL_BAYS, text, ("cost",), f"sites.{gate.name}")
