"""How much memory a scenario will need, known before anything is simulated, and what would make it less.

The sizes below were fitted to the peaks that `benchmarks/memory.py` measures, and it shows how near they are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios import Scenario

_PROGRAM_BYTES = 400e6  # Python, the libraries and the compiled code

# For each pair of zones.
_SKIM_BYTES = 20  # what a loaded scenario holds
_PAIR_BYTES = 85  # with the skims' copies, the shopping shares, and the arrays that work those out
_COMMODITY_PAIR_BYTES = 12  # each commodity's flows
_REPRICING_PAIR_BYTES = 70  # costs before and after the policies, by which customers change suppliers
_PATH_PAIR_BYTES = 9  # km and hours by road, for each set of paths; each also has a byte a zone and node

# For each simulated agent, with its share of a day's shipments and tours.
_HOUSEHOLD_BYTES = 250
_CUSTOMER_BYTES = 900

_SAFE_SHARE = 0.85  # of the memory, which advice aims for
_SAMPLES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)


@dataclass(frozen=True)
class Work:
    """Some scenarios that one command runs on this machine, in so many processes at a time.

    The last three fields ask what it would need if its scenarios were changed.
    """

    scenarios: Sequence[Scenario]
    workers: int = 1
    zone_share: float = 1.0  # of the zones, which is left after merging some
    sample: float | None = None
    least_shippers: int | None = None

    def total_bytes(self) -> float:
        """The peak of all its processes together."""
        held_bytes = sum(_SKIM_BYTES * self._zones(scenario) ** 2 for scenario in self.scenarios)
        if self.workers == 1:
            largest_bytes = max(_SKIM_BYTES * self._zones(scenario) ** 2 for scenario in self.scenarios)
            return self.replication_bytes() + held_bytes - largest_bytes
        # The command holds each scenario a second time, packed for its workers.
        return _PROGRAM_BYTES + 2 * held_bytes + self.workers * self.replication_bytes()

    def replication_bytes(self) -> float:
        """The peak of a process that runs the largest of the scenarios."""
        return _PROGRAM_BYTES + max(
            self._zone_bytes(each) + self._agent_bytes(each) for each in self.scenarios
        )

    def agent_bytes(self) -> float:
        """What the firms and households of the largest of the scenarios take."""
        return max(map(self._agent_bytes, self.scenarios))

    def advice(self, limit_bytes: float) -> str:
        """Say what takes the memory, and each single change with which the work should fit in the limit."""
        largest = max(self.scenarios, key=lambda each: self._zone_bytes(each) + self._agent_bytes(each))
        parts = (
            f"A replication needs about {gigabytes(self._zone_bytes(largest))} for the pairs of its "
            f"{len(largest.zones):,} zones, and {gigabytes(self._agent_bytes(largest))} for its firms and "
            "households"
        )
        # Work that has run out of memory needs more than was estimated, so it is asked to shrink in any case.
        remedies = self._remedies(largest, _SAFE_SHARE * min(limit_bytes, self.total_bytes()))
        if not remedies:
            return f"{parts}. No single change is enough: lessen the larger part, or find more memory"
        return f"{parts}. It should fit with {', or with '.join(remedies)}"

    def _remedies(self, largest: Scenario, aim_bytes: float) -> list[str]:
        """Of each kind of change, the mildest that brings the work down to the aim, if there is one."""
        settings = largest.settings
        zones = len(largest.zones)
        fewer_workers = {f"--workers {n}": replace(self, workers=n) for n in range(self.workers - 1, 0, -1)}
        smaller_samples = {
            f"--set sample={sample:g}": replace(self, sample=sample)
            for sample in _SAMPLES
            if sample < settings.sample
        }
        without_a_floor = {
            f"--set sample={sample:g} --set least_shippers=1": replace(self, sample=sample, least_shippers=1)
            for sample in (settings.sample, *_SAMPLES)
            if sample <= settings.sample
        }
        fewer_zones = {
            f"the zones merged into {_rounded_down(zones * percent / 100):,}": replace(
                self, zone_share=percent / 100
            )
            for percent in range(95, 20, -5)
        }
        remedies = []
        for changes in (fewer_workers, smaller_samples | without_a_floor, fewer_zones):
            enough = [words for words, changed in changes.items() if changed.total_bytes() <= aim_bytes]
            remedies += enough[:1]
        return remedies

    def _zones(self, scenario: Scenario) -> float:
        return self.zone_share * len(scenario.zones)

    def _zone_bytes(self, scenario: Scenario) -> float:
        """What grows with the square of the zones. No sample makes it less."""
        settings = scenario.settings
        zones = self._zones(scenario)
        pair_bytes = _PAIR_BYTES + _COMMODITY_PAIR_BYTES * len(settings.commodities)
        if settings.policies or settings.former_prices:
            pair_bytes += _REPRICING_PAIR_BYTES
        if scenario.roads is None or settings.roads is None:
            return pair_bytes * zones**2
        # Light and heavy trucks each have their paths, off the peak and in each period.
        path_sets = 2 * (1 + max(len(settings.roads.periods), 1))
        path_bytes = _PATH_PAIR_BYTES * zones**2 + zones * len(scenario.roads.nodes)
        path_bytes *= settings.roads.routes_per_zone or 1  # those that are chosen for it add little
        return pair_bytes * zones**2 + path_sets * path_bytes

    def _agent_bytes(self, scenario: Scenario) -> float:
        """What grows with the sample."""
        settings = scenario.settings
        sample = settings.sample if self.sample is None else self.sample
        least_shippers = settings.least_shippers if self.least_shippers is None else self.least_shippers
        household_sample = settings.households.sample or sample
        households = household_sample * scenario.zones.quantity(settings.households.households).sum()
        shippers = np.zeros(len(scenario.zones))
        for commodity in settings.commodities.values():
            for sector in commodity.shipper_sectors:
                firms = scenario.zones.quantity(settings.sectors[sector].establishments)
                shippers += np.maximum(commodity.shipper_share * firms, firms > 0)
        simulated = np.clip(least_shippers, sample * shippers, shippers).sum()
        return float(
            _HOUSEHOLD_BYTES * households + _CUSTOMER_BYTES * settings.shippers.customers * simulated
        )


def gigabytes(size_bytes: float) -> str:
    """A size as text, such as `0.4 GB` or `12 GB`."""
    size_gb = size_bytes / 1e9
    return f"{size_gb:,.0f} GB" if size_gb >= 10 else f"{size_gb:.1f} GB"


def _rounded_down(count: float) -> int:
    """To two significant digits."""
    step = 10 ** max(math.floor(math.log10(max(count, 1))) - 1, 0)
    return int(count // step * step)
