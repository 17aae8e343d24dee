"""What the passes that the kernels barely need save on the kind of program that each is for."""

import sys
from unittest import mock

from instructions import run
from measure import Targets
from workloads import FOLDER

from diybench.compiler.passes import dead_arguments, scalar_promotion, static_alloca
from diybench.compiler.pipeline import build_files

PROGRAMS = {static_alloca: "palindromes", dead_arguments: "flood_fill", scalar_promotion: "primes"}


def main() -> int:
    targets = Targets()
    for module, name in PROGRAMS.items():
        source = FOLDER / "passes" / f"{name}.diy"
        with mock.patch.object(module, "run", return_value=[]):
            without, expected = run(build_files([source]).image, "2000")
        ours, printed = run(build_files([source]).image, "2000")
        if printed != expected:
            raise RuntimeError(f"{name} prints {printed}, not {expected}")
        title = f"{name}, instructions with {module.__name__.rpartition('.')[2]} over without"
        targets.at_most(title, ours / without, 0.98)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
