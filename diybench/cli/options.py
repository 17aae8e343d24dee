"""The options that several commands share, and the values that they stand for."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace, _ActionsContainer

from diybench.cli.caching import user_cache
from diybench.cli.parsing import LIMITS, LINKING, positive_integer, positive_number
from diybench.compiler.languages.table import LANGUAGES, language_named
from diybench.compiler.linker.options import LinkOptions
from diybench.compiler.pipeline import DEFAULT_LEVEL, LEVELS, Options
from diybench.emulator.cycles import DEFAULT_CPU, cpu_named
from diybench.emulator.launch import MEGABYTE, Limits
from diybench.runtime.library import LIBRARIES


def add_language_option(parser: ArgumentParser, help: str = "") -> None:
    help = help or f"{', '.join(LANGUAGES)} (default: by the file's extension)"
    parser.add_argument("--lang", type=_language, metavar="NAME", help=help)


def add_level_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-O",
        dest="level",
        type=int,
        choices=LEVELS,
        default=DEFAULT_LEVEL,
        metavar="LEVEL",
        help="-O0 is a plain translation; -O1 and -O2 optimise (default: %(default)s)",
    )


def add_assembler_options(group: _ActionsContainer) -> None:
    help = "also look for included files in this folder"
    group.add_argument("-I", dest="include_folders", action="append", metavar="DIR", help=help)
    help = "define a macro, for assembly and C"
    group.add_argument("-D", dest="defines", action="append", metavar="NAME[=VALUE]", help=help)
    help = "the compiler for C and GNU-syntax assembly (default: that of diybench[c])"
    group.add_argument("--cc", metavar="CMD", help=help)


def add_link_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(LINKING)
    help = f"{', '.join(LIBRARIES)} (default: by the program's entry point and imports)"
    group.add_argument("--library", choices=tuple(LIBRARIES), metavar="NAME", help=help)
    help = "your own library: an assembly, .c, .o or .a file, or a folder of them; may be repeated"
    group.add_argument("--runtime", action="append", metavar="PATH", help=help)
    add_assembler_options(group)


def link_options(args: Namespace) -> LinkOptions:
    return LinkOptions.of(
        library=getattr(args, "library", None),
        runtime=getattr(args, "runtime", None),
        include_folders=args.include_folders,
        defines=args.defines or (),
        cc=args.cc,
    )


def link_words(options: LinkOptions) -> list[str]:
    """The command-line options that ask for these."""
    values = {
        "--library": [options.library],
        "--runtime": options.runtime,
        "-I": options.include_folders,
        "-D": options.defines,
        "--cc": [options.cc],
    }
    return [word for flag in values for value in values[flag] if value for word in (flag, value)]


def add_build_options(parser: ArgumentParser) -> None:
    add_level_option(parser)
    add_language_option(parser)
    add_link_options(parser)


def build_options(args: Namespace) -> Options:
    return Options(args.level, args.lang, link_options(args)._replace(cache=user_cache()))


def add_cpu_option(parser: _ActionsContainer) -> None:
    help = "whose cycles to model: 386, with an 80387 (default), or 486"
    parser.add_argument("--cpu", type=_cpu, default=DEFAULT_CPU, metavar="NAME", help=help)


def add_compile_timeout_option(group: _ActionsContainer, default: float) -> None:
    help = "time to compile one file (default: %(default)g)"
    group.add_argument(
        "--compile-timeout", type=positive_number, default=default, metavar="SECONDS", help=help
    )


def add_limit_options(parser: ArgumentParser, defaults: Limits) -> None:
    group = parser.add_argument_group(LIMITS)
    for flag, field, kind, unit, meaning in _LIMITS:
        default = getattr(defaults, field)
        shown = "none" if default is None else f"{default / (MEGABYTE if unit == 'MB' else 1):g}"
        help = f"{meaning} (default: {shown})"
        group.add_argument(
            flag, dest=f"limit_{field}", type=kind, default=default, metavar=unit, help=help
        )


def limits_of(args: Namespace) -> Limits:
    return Limits(*(getattr(args, f"limit_{field}") for field in Limits._fields))


def limit_words(limits: Limits, defaults: Limits) -> list[str]:
    """The options that ask for these limits."""
    words = []
    for flag, field, _, unit, _ in _LIMITS:
        if (value := getattr(limits, field)) != getattr(defaults, field):
            words += [
                flag,
                str(value / MEGABYTE if unit == "MB" else value or 0).removesuffix(".0"),
            ]
    return words


def _language(text: str) -> str:
    if language := language_named(text):
        return language.name
    raise ArgumentTypeError(f"no language is called `{text}`; there are {', '.join(LANGUAGES)}")


def _cpu(text: str) -> str:
    try:
        return cpu_named(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def _seconds(text: str) -> float | None:
    return None if text == "0" else positive_number(text)


def _megabytes(text: str) -> int:
    return round(positive_number(text) * MEGABYTE)


_LIMITS = (
    ("--timeout", "timeout", _seconds, "SECONDS", "time to run; 0 for no limit"),
    ("--max-instructions", "instructions", positive_integer, "N", "instructions to execute"),
    ("--memory", "memory", _megabytes, "MB", "memory, apart from the stack"),
    ("--max-output", "output", _megabytes, "MB", "standard output and error together"),
    ("--max-file-space", "file_space", _megabytes, "MB", "what may be written to files"),
    ("--max-open-files", "open_files", positive_integer, "N", "files open at once"),
    ("--max-processes", "processes", positive_integer, "N", "processes at once"),
)
