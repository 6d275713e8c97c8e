"""Read a scenario's kernels, with its own values for their parameters and in its currency."""

from pathlib import Path

from scenarios.errors import Problems
from scenarios.settings import Settings
from scenarios.settings.layers import Layers
from scenarios.settings.money import PRESETS
from scenarios.specs.kernel_file import KernelFile, read_kernel
from scenarios.specs.kernel_money import in_currency


def read_kernels(
    settings: Settings, files: dict[str, Path], layers: Layers, problems: Problems
) -> dict[str, KernelFile]:
    kernels = {}
    for role, choice in settings.kernels:
        if (path := files.get(f"kernels.{role}.file")) is None:
            continue
        with problems.catching():
            kernels[role] = read_kernel(path)
        key = f"kernels.{role}.parameters"
        for name, value in choice.parameters.items() if role in kernels else ():
            with problems.catching(f"{layers.origin(f'{key}.{name}').label}: {key}"):
                cited = layers.citation(f"{key}.{name}")
                kernels[role] = kernels[role].with_values({name: value}, cited.source, cited.note)
    return kernels


def in_one_currency(
    kernels: dict[str, KernelFile], settings: Settings, layers: Layers, problems: Problems
) -> dict[str, KernelFile]:
    known = [*PRESETS.values(), *(layer.currency for layer in layers.written)]
    converted = dict(kernels)
    for role, kernel in kernels.items():
        with problems.catching(f"{layers.origin(f'kernels.{role}.file').label}: kernels.{role}"):
            converted[role] = in_currency(kernel, settings.currency, known)
    return converted
