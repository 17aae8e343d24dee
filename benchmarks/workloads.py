"""The programs in kernels/, with the arguments of kernels.tsv."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from typing import NamedTuple

from diybench.compiler.pipeline import Options, build_files
from diybench.emulator.launch import Launch
from diybench.runtime.image import Image

FOLDER = Path(__file__).resolve().parent / "kernels"


class Kernel(NamedTuple):
    name: str
    short: str
    long: str

    @property
    def source(self) -> Path:
        return FOLDER / f"{self.name}.diy"

    def image(self, level: int = 2) -> Image:
        return build_files([self.source], Options(level)).image


def kernels() -> list[Kernel]:
    lines = (FOLDER / "kernels.tsv").read_text().splitlines()
    rows = csv.DictReader((line for line in lines if not line.startswith("#")), delimiter="\t")
    return [Kernel(**row) for row in rows]


def launch(argument: str, output: io.BytesIO) -> Launch:
    return Launch((b"kernel", argument.encode()), io.BytesIO(), output, output)
