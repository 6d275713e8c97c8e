"""A commodity's tonnes from the economy (Endo, Doi, Kato and Hyodo, equation 1), and its foreign trade.

total = transport ratio × Σ over industries of (tonnes per output × output + tonnes per import × imports)
"""

from typing import NamedTuple

import numpy as np

from scenarios.parsing.documents import Formula
from scenarios.region.zones.reading import Zones
from scenarios.settings.demand import Commodity, Demand


class ControlTotal(NamedTuple):
    """Tonnes on a weekday. `imports` start and `exports` end in the zones of the ports, and are part of
    `tonnes`, which is None if the scenario leaves the total to the zones."""

    tonnes: float | None
    imports: np.ndarray
    exports: np.ndarray


def control_total(settings: Demand, commodity: Commodity, zones: Zones) -> ControlTotal:
    produced, imported = economy_tonnes(settings, commodity, zones)
    tonnes = commodity.tonnes_per_day
    if tonnes is None and commodity.industries:
        tonnes = commodity.transport_ratio * (produced + imported)
    imports, exports = (
        zones.quantity(0 if formula is None or tonnes == 0 else formula)
        for formula in (commodity.imports, commodity.exports)
    )
    if imported and tonnes and imports.any():
        imports = imports / imports.sum() * tonnes * imported / (produced + imported)
    return ControlTotal(tonnes, imports, exports)


def economy_tonnes(settings: Demand, commodity: Commodity, zones: Zones) -> tuple[float, float]:
    """What the commodity's industries produce, and what they import, before the transport ratio."""

    def whole(formula: Formula) -> float:
        """A number is the whole economy's figure, and an expression each zone's."""
        values = zones.quantity(formula)
        return float(values.sum() if isinstance(formula, str) else values.max())

    industries = [settings.industries[name] for name in commodity.industries]
    return (
        sum(i.tonnes_per_output * whole(i.output) for i in industries),
        sum(i.tonnes_per_import * whole(i.imports) for i in industries),
    )
