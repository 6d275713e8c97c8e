"""Fit the bundled kernels of tours and service calls to Detroit's diaries, and write them into the package.

python benchmarks/defaults/detroit_kernels.py DATA/commercial/detroit
"""

import sys
from pathlib import Path

import calibration
import scenarios
from scenarios.specs.kernel_file import write_kernel

KERNELS = Path(scenarios.__file__).parent / "kernels"
OF_TOURS = ("start_hour", "stop_time", "vehicle_type")
OF_SERVICE = ("fleet", "vehicle", "stops", "start", "returns", "home", "leg", "stay")


def main(data):
    files = {f"detroit-{name.replace('_', '-')}": f"tours/{name}.toml" for name in OF_TOURS}
    files |= {f"detroit-service-{name}": f"service/{name}.toml" for name in OF_SERVICE}
    for spec, file in files.items():
        kernel = calibration.fit(spec, data=data).kernel
        kernel = kernel.model_copy(update={"description": kernel.description.removesuffix(" (needs --data)")})
        write_kernel(kernel, KERNELS / file)
        print(f"{spec} -> {file}")


if __name__ == "__main__":
    main(sys.argv[1])
