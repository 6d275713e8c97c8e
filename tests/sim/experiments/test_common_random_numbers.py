"""Making one alternative or nest better moves choosers toward it, and moves nobody else."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.state.streams import Streams
from calibration.kernels import build
from scenarios.settings.layers import BUNDLED
from scenarios.specs.kernel_file import read_kernel

N = 5000
OPERATION, MODE_LOT = (read_kernel(BUNDLED / "kernels" / f"{n}.toml") for n in ("operation", "mode_lot"))
RANDOM = Streams(seed=1, replication=1).for_kernel("test", np.arange(N))
BETTER = [(name,) for name in OPERATION.alternatives] + [
    ("own_large", "own_small", "own_light"),
    ("hire_charter_large", "hire_charter_small"),
    ("hire_consolidated", "hire_charter_large", "hire_charter_small"),
]


@settings(max_examples=15)
@given(st.tuples(*[st.floats(0.2, 1)] * 3))
def test_only_the_better_operation_or_nest_gains(ratios):
    rng, names = np.random.default_rng(0), np.array(list(OPERATION.alternatives))
    table = {f"cost_{name}": rng.uniform(1000, 7000, N) for name in names}
    table |= {"weight_kg": rng.uniform(1, 500, N), "distance_km": rng.uniform(1, 100, N)}
    thetas = {"theta_own": ratios[0], "theta_hire": ratios[1], "theta_charter": ratios[1] * ratios[2]}
    kernel = build(OPERATION.with_values(thetas))
    before = names[kernel.draw(table, RANDOM)]
    for members in BETTER:
        # Cost enters each utility with its own factor, so these savings raise all members alike.
        savings = {"hire_charter_large": 1 / 0.164, "hire_charter_small": 1 / 0.164, "network": 1}
        cheaper = {f"cost_{m}": table[f"cost_{m}"] - 3000 * savings.get(m, 1 / 0.41) for m in members}
        after = names[kernel.draw(table | cheaper, RANDOM)]
        moved = after != before
        assert moved.any()
        assert set(after[moved]) <= set(members)
        assert not set(before[moved]) & set(members)


def test_only_the_better_mode_gains():
    rng, kernel = np.random.default_rng(0), build(MODE_LOT)
    table = {name: rng.uniform(10, 1000, N) for name in ("flow_kg_day", "value_per_kg", "distance_km")}
    for mode in kernel.alternatives:
        table |= {f"{mode}_rate": rng.uniform(2000, 9000, N), f"{mode}_hours": rng.uniform(5, 60, N)}
        table |= {f"{mode}_shipment_cost": np.full(N, 3000.0), "holding_cost": np.full(N, 0.3)}
    before, _ = kernel.draw(table, RANDOM)
    for position, mode in enumerate(kernel.alternatives):
        after, _ = kernel.draw(table | {f"{mode}_rate": table[f"{mode}_rate"] - 1000}, RANDOM)
        assert set(after[after != before]) == {position}
