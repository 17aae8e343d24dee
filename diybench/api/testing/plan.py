"""Which compilers and cases a test run takes: for the API, the command and the pytest plugin."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path

from diybench.api.testing.config import CONFIG_FILE
from diybench.api.testing.options import RunOptions
from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.diagnostics.suggest import did_you_mean, plural
from diybench.compiler.linker import prepare
from diybench.compiler.linker.inputs import is_link_input
from diybench.compiler.pipeline import Options, input_paths
from diybench.compiler.source import StrPath, read_file
from diybench.compiler.source.files import scratch_folder
from diybench.conformance.cases import CaseError, CaseFile
from diybench.conformance.cases.discovery import discover, select, shard
from diybench.conformance.cases.loading import linked_paths
from diybench.conformance.runner.commandline import CommandError, resolve, split_command
from diybench.conformance.runner.compilers import (
    CommandCompiler,
    Compiler,
    MissingCompiler,
    OurCompiler,
)
from diybench.conformance.runner.pool import usable_cores
from diybench.conformance.runner.results import Problem, Report, Result, Shard
from diybench.conformance.runner.settings import Settings
from diybench.conformance.runner.submissions import Recipe, Submission, build_all, find_submissions

COURSE_LANGUAGE = "diy"
"""A student's compiler takes one language: this one, unless a path or a name says otherwise."""


class Plan:
    """Finds every mistake in the options before anything runs.

    Raises CaseError, CommandError, or a BuildError for a file that every case is linked with.
    """

    def __init__(
        self,
        options: RunOptions,
        share: tuple[int, int] = (1, 1),
        files: Sequence[CaseFile] | None = None,
    ) -> None:
        self.options = options
        if not options.compilers and (options.build or options.wrapper):
            raise CommandError("a build or a wrapper needs a compiler: give --compiler")
        self._wrapper = tuple(
            resolve(split_command(options.wrapper), "the wrapper") if options.wrapper else ()
        )
        self._recipe = None
        if options.build:
            self._recipe = Recipe(options.build, options.build_timeout, self._wrapper)
        found = (find_submissions(command, self._recipe) for command in options.compilers)
        self.submissions = list({entry.name: entry for entry in chain(*found)}.values())
        for submission in self.submissions:
            if not (submission.is_from_pattern or self._recipe):
                self._compiler(submission)
        files = find_cases(options) if files is None else files
        self.warnings: list[Diagnostic] = []
        self.weights = _topic_weights(options, files, self.warnings)
        if options.keyword is not None and not (files := select(files, options.keyword)):
            raise CaseError(f"no case has a name that matches `{options.keyword}`")
        self.selected = files
        self.files = shard(files, *share)
        self.shard = Shard(*share, len(files), _digest(files, options.settings))
        self.settings = _prepared(options.settings, self.warnings)._replace(explain=True)

    @contextmanager
    def compilers(self) -> Iterator[list[Compiler]]:
        """Builds them if asked to. The copies last as long as the block."""
        options, submissions = self.options, self.submissions
        with ExitStack() as stack:
            if self._recipe:
                scratch = Path(stack.enter_context(scratch_folder()))
                jobs = options.jobs or usable_cores()
                submissions = build_all(submissions, self._recipe, scratch, jobs)
            ours = OurCompiler(Options(self.settings.level), timeout=options.compile_timeout)
            yield [self._compiler(submission) for submission in submissions] or [ours]

    def report(
        self, results: Iterable[Result], compilers: Sequence[Compiler], interrupted: bool = False
    ) -> Report:
        missing = [compiler for compiler in compilers if isinstance(compiler, MissingCompiler)]
        return Report(
            results,
            (compiler.name for compiler in compilers),
            interrupted,
            weights=self.weights,
            problems={compiler.name: compiler.problem for compiler in missing},
            shard=self.shard,
        )

    def find_causes(
        self,
        report: Report,
        compilers: Sequence[Compiler],
        seconds: float,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        """Adds them to the report, in at most the time that the run took."""
        commands = [compiler for compiler in compilers if isinstance(compiler, CommandCompiler)]
        if commands and report.failures:
            from diybench.conformance.causes.investigation import diagnose

            jobs = self.options.jobs
            report.diagnoses = diagnose(
                self.files, commands, report.results, self.settings, jobs, seconds, progress
            )

    def inputs(self) -> Iterator[StrPath]:
        """All that the run reads, and so all that no output may replace."""
        yield CONFIG_FILE
        yield from input_paths(self.settings.extra_files, Options(link=self.settings.link))
        for submission in self.submissions:
            yield from submission.words
        for file in self.selected:
            yield from (file.path, file.beside(".in"), file.beside(".out"))
            yield from linked_paths(file.path, file.language)

    def _compiler(self, submission: Submission) -> Compiler:
        if submission.problem:
            return MissingCompiler(submission.name, submission.problem)
        is_class = len(self.submissions) > 1 or submission.is_from_pattern
        timeout = self.options.compile_timeout
        try:
            return CommandCompiler(submission, timeout, self._wrapper, hides_names=is_class)
        except CommandError as error:
            if not (submission.is_from_pattern or submission.copy):
                raise  # A command that was typed in full is the user's to mend.
            when = "after the build, " if submission.copy else ""
            return MissingCompiler(submission.name, Problem(f"{when}{error}"))


def find_cases(options: RunOptions) -> list[CaseFile]:
    paths, language = options.paths, options.language
    if not paths and options.extension:
        paths = (os.curdir,)
    elif not paths and options.compilers:
        language = language or COURSE_LANGUAGE
    helpers = options.settings.extra_files
    return discover(paths, language, options.extension, bool(options.compilers), helpers)


def check_judged(report: Report) -> None:
    """Raise CaseError for a run that could not have failed. One share of many may be so."""
    if report.score().judged or (report.shard and report.shard.shares > 1):
        return
    reasons = "; ".join(sorted({result.message for result in report.results}))
    skipped = plural(len(report.results), "case")
    raise CaseError(f"nothing was judged: {skipped} skipped ({reasons})")


def _digest(files: Sequence[CaseFile], settings: Settings) -> str:
    """Paths and limits are left out, since they may differ from machine to machine."""
    judging = (settings.compare, settings.ignore_status, settings.rulings, settings.sanitize)
    lines = (*map(str, judging), *(file.name for file in files))
    return hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()[:16]


def _prepared(settings: Settings, warnings: list[Diagnostic]) -> Settings:
    """A bad library or extra file is one error, and does not fail every case."""
    inputs = [name for name in settings.extra_files if is_link_input(name)]
    for name in settings.extra_files:
        read_file(name)
    return settings._replace(link=prepare(settings.link, inputs, warnings))


def _topic_weights(
    options: RunOptions, files: Sequence[CaseFile], warnings: list[Diagnostic]
) -> dict[str, float]:
    """By the topics' full names: the key `control` matches `diy/control`."""
    topics = {file.topic for file in files}
    names = {name for topic in topics for name in (topic, topic.rpartition("/")[2])}
    weights: dict[str, float] = {}
    for key in sorted(options.weights, key=len):
        matching = [topic for topic in topics if f"/{topic}".endswith(f"/{key}")]
        weights |= dict.fromkeys(matching, options.weights[key])
        if matching or len(files) == 1:
            continue
        # A path may leave a topic out, but a near miss of one that is there is a typo.
        message = f"weights: no case has the topic `{key}`"
        guess = did_you_mean(key, names - set(options.weights))
        if guess or not options.paths:
            raise CaseError(f"{message}; {guess or 'the topics are ' + ', '.join(sorted(topics))}")
        warnings.append(Diagnostic("warning", message))
    return weights
