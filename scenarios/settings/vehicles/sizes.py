"""The weight and size of each vehicle type, which the limits of roads are held against."""

from collections.abc import Mapping

from scenarios.region.roads.limits import VehicleSize
from scenarios.settings.vehicles import Vehicle


def vehicle_sizes(vehicles: Mapping[str, Vehicle], gross_t: Mapping[str, float]) -> list[VehicleSize]:
    """Find the size of each type, in their order. `gross_t` overrules the weights of the types that it names.

    What a type does not state is that of the type that it replaces, or else is estimated from its payload.
    """
    sizes = []
    for name, vehicle in vehicles.items():
        original = vehicles.get(vehicle.replaces or name, vehicle)
        payload_t = vehicle.capacity_kg / 1000
        empty_kg = vehicle.empty_kg or original.empty_kg
        empty_t = empty_kg / 1000 if empty_kg else min(payload_t + 0.8, 15)  # assumed
        weight_t = gross_t.get(name) or gross_t.get(vehicle.replaces or name) or round(payload_t + empty_t, 6)
        usual = VehicleSize.usual_for(weight_t)
        sizes.append(
            VehicleSize(
                gross_t=weight_t,
                height_m=vehicle.height_m or original.height_m or usual.height_m,
                width_m=vehicle.width_m or original.width_m or usual.width_m,
                length_m=vehicle.length_m or original.length_m or usual.length_m,
                axle_t=vehicle.axle_t or original.axle_t or usual.axle_t,
            )
        )
    return sizes
