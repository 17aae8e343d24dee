"""The bundled suites with Keystone absent, against the same with it. Both must pass."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import DIYBENCH, Targets, best_times, compile_bytecode


def run_suites(variables: dict[str, str], encoder: str) -> None:
    environment = {**os.environ, **variables}
    version = subprocess.check_output([DIYBENCH, "--version"], env=environment, text=True)
    if version.split()[-1] != encoder:
        sys.exit(f"the encoder should be {encoder}, but: {version}")
    subprocess.run([DIYBENCH, "test", "-q"], env=environment, stdout=subprocess.DEVNULL, check=True)


def main() -> int:
    compile_bytecode()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "keystone.py").write_text("raise ImportError")
        absent, present = best_times(
            lambda: run_suites({"PYTHONPATH": folder}, "python"),
            lambda: run_suites({}, "keystone"),
            rounds=2,
        )
    print(f"the suites take {absent:.1f} s without Keystone, and {present:.1f} s with it")
    targets = Targets()
    targets.at_most("time without Keystone, over that with it", absent / present, 1.2)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
