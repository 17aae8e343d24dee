"""Compiles and runs neo-gorm and LisC programs that are given as text."""

from diybench.api import programs as api
from diybench.compiler.pipeline import DEFAULT_LEVEL
from diybench.compiler.source import Source
from diybench.emulator.launch import MEGABYTE, Limits


def gorm(body, before=""):
    return Source("test.gorm", f"{before}fn i32 main() {{\n{body}\nreturn 0;\n}}\n")


def lisc(body, before=""):
    return Source("test.lisc", f"{before}defun start()(int) {{\n{body}\n}}\n")


def run(source, words=(), level=DEFAULT_LEVEL, megabytes=64, instructions=None):
    limits = Limits(memory=megabytes * MEGABYTE, instructions=instructions)
    return api.run(source, stdin=" ".join(map(str, words)), level=level, limits=limits)


def lines(source, words=(), **options):
    """What a program that must succeed prints."""
    result = run(source, words, **options)
    assert (result.status, result.stderr, result.stop) == (0, b"", None)
    return result.stdout.decode().splitlines()


def failure(source, words=(), **options):
    """The message of a program that must fail a run-time check."""
    result = run(source, words, **options)
    assert (result.status, result.stop) == (2, None)
    return result.stderr.decode().removesuffix("\n")
