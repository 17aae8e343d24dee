"""The options of a test run, from whichever of diybench.toml, flags and keywords gave them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from diybench.compiler.linker.options import LinkKeywords, LinkOptions, Paths, as_strings
from diybench.conformance.runner.compilers import DEFAULT_TIMEOUT
from diybench.conformance.runner.outputs import COMPARISONS, Comparison
from diybench.conformance.runner.settings import DEFAULT_LIMITS, DEFAULT_SETTINGS, Settings
from diybench.conformance.runner.submissions import DEFAULT_BUILD_TIMEOUT
from diybench.emulator.cycles import cpu_named
from diybench.emulator.launch import Limits


class RunKeywords(LinkKeywords, total=False):
    """The public API's form of RunOptions."""

    compilers: str | Iterable[str]
    language: str | None
    extension: str | None
    keyword: str | None
    level: int
    limits: Limits
    rulings: bool
    cpu: str | None
    jobs: int | None
    compare: Comparison
    ignore_status: bool
    extra_files: Paths
    sanitize: bool
    compile_timeout: float
    build: str | None
    build_timeout: float
    wrapper: str | None
    weights: Mapping[str, float]


class RunOptions(NamedTuple):
    paths: tuple[str, ...] = ()
    compilers: tuple[str, ...] = ()
    language: str | None = None
    extension: str | None = None
    keyword: str | None = None
    compile_timeout: float = DEFAULT_TIMEOUT
    build: str | None = None
    build_timeout: float = DEFAULT_BUILD_TIMEOUT
    wrapper: str | None = None
    weights: Mapping[str, float] = {}
    jobs: int | None = None
    settings: Settings = DEFAULT_SETTINGS

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> RunOptions:
        """From RunKeywords, `paths`, and single limits such as `limit_timeout`.

        Other names are passed over, and None is a default. Raises ValueError.
        """
        given = {name: value for name, value in values.items() if value is not None}
        for name in ("paths", "compilers", "extra_files"):
            given[name] = as_strings(given.get(name, ()))
        if given.get("compare", "exact") not in COMPARISONS:
            raise ValueError(
                f"compare is one of {', '.join(COMPARISONS)}, not {given['compare']!r}"
            )
        given["cpu"] = cpu_named(given["cpu"]) if given.get("cpu") else None
        limits = {name[6:]: value for name, value in values.items() if name.startswith("limit_")}
        given.setdefault("limits", DEFAULT_LIMITS._replace(**limits))
        given["link"] = LinkOptions.of(**_among(given, LinkKeywords.__annotations__))
        given["settings"] = Settings(**_among(given, Settings._fields))
        return cls(**_among(given, cls._fields))


def _among(values: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: values[name] for name in names if name in values}
