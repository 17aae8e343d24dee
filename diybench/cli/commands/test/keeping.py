"""`--keep`: saves what the compilers wrote, the causes' examples, and the logs of failed builds."""

from __future__ import annotations

import os
import re
from pathlib import Path, PurePath

from diybench.api.files import make_folder, write_file
from diybench.api.testing.plan import Plan
from diybench.compiler.diagnostics import FileError
from diybench.conformance.runner.results import Report, Result


class Keeper:
    def __init__(self, folder: str, plan: Plan) -> None:
        if not folder:
            raise FileError.about("", "the name of the folder for --keep is empty")
        self._root = Path(folder)
        make_folder(self._root)
        self._inputs = {os.path.realpath(path) for path in plan.inputs()}
        self._folders: dict[str, Path] = {}
        for submission in plan.submissions if len(plan.submissions) > 1 else ():
            name = re.sub(r"[^\w-]+", "_", submission.name).strip("_")[-100:]
            while self._root / name in self._folders.values():
                name += "_"
            self._folders[submission.name] = self._root / name

    def save_assembly(self, result: Result) -> Result:
        """One file takes the case's name. Several go in a folder of that name."""
        name = PurePath(result.name)
        place = self._folders.get(result.compiler, self._root) / name.relative_to(name.anchor)
        alone = len(result.assembly) == 1
        for file in result.assembly:
            path = Path(f"{place}{PurePath(file.name).suffix}") if alone else place / file.name
            self._write(path, file.data)
        if result.assembly and result.status == "failed":
            hint = f"the assembly is in {path if alone else place}"
            result = result._replace(hints=(*result.hints, hint))
        return result._replace(assembly=())

    def save_examples(self, report: Report) -> None:
        """Those that were shrunk, which no file holds, under their causes' ranks."""
        paths = {result.name: result.path for result in report.failures}
        for compiler, diagnosis in report.diagnoses.items():
            for rank, cause in enumerate(diagnosis.causes, 1):
                if cause.example and cause.example.is_shrunk:
                    name = f"cause{rank}{PurePath(paths[cause.example.case]).suffix}"
                    folder = self._folders.get(compiler, self._root)
                    self._write(folder / name, f"{cause.example.source}\n")

    def save_build_logs(self, report: Report) -> None:
        for compiler, problem in report.problems.items():
            if problem.log:
                self._write(self._folders.get(compiler, self._root) / "build.log", problem.log)

    def _write(self, path: Path, data: str | bytes) -> None:
        if os.path.realpath(path) in self._inputs:
            help = "give --keep a folder of its own"
            raise FileError.about(path, "the output would replace an input", help)
        make_folder(path.parent)
        write_file(path, data)
