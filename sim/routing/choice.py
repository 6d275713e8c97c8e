"""Which router a scenario uses."""

from collections.abc import Callable
from functools import partial

from sim.routing.plan import Ints
from sim.routing.solver import solve


def solver_for(router: str, effort: int) -> Callable[..., tuple[Ints, Ints]]:
    """A function of the first nine arguments of `solve`. For the defaults it is `solve` itself."""
    if router == "pyvrp":
        from sim.routing.with_pyvrp import solve_with_pyvrp  # an optional dependency

        return partial(solve_with_pyvrp, effort=effort)
    return solve if effort == 1 else partial(solve, effort=effort)
