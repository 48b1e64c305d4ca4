"""The ``survbook`` command. Exit codes: 0 done, 1 a check or build failed, 2 a user's mistake."""

from __future__ import annotations

import argparse
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from survbook import __version__

READER_OPTIONS = {
    "time": "the column of times",
    "event": "the column that says who failed",
    "group": "the column of group labels",
    "count": "the column that says how many subjects each row stands for",
    "start": "the column of start dates",
    "end": "the column of end dates",
    "cutoff": "the date at which subjects with no end date are censored",
    "entry": "the column of times from which late subjects were watched",
    "low": "for inspections, the column of the last time seen sound",
    "high": "for inspections, the column of the first time seen failed",
    "failure": "the value in the event column that means a failure",
    "decimal": "the decimal mark, . or , (if 1,234 could be either)",
    "date_order": "dmy, mdy or ymd (if the dates do not settle it)",
    "sheet": "the sheet of a workbook",
    "encoding": "the text's encoding, such as cp1251 (if not Unicode or Windows-1252)",
}

#: All of the reader's options, each with its placeholder.
READING = {name: (name.upper(), text) for name, text in READER_OPTIONS.items()} | {
    "where": ("COLUMN=VALUE ...", "read only the rows with these values, such as PARAMCD=OS"),
    "cause": ("COLUMN", "the column of each failure's cause"),
    "censored": ("VALUE ...", 'the statuses or causes that mean no failure; "" is a blank'),
    "plan": ("PLAN", "a saved plan, so that nothing is guessed"),
}

#: Each with its placeholder. Those of two words take several values.
ANALYSIS_OPTIONS = {
    "at": ("TIME ...", "the times at which to give survival (default: while all are followed)"),
    "horizon": ("TIME", "the end of the restricted mean (default: the shortest follow-up)"),
    "confidence_level": ("LEVEL", "of every interval (default: 0.95)"),
    "shape": ("SHAPE", "a Weibull shape to take as known"),
    "groups": ("LABEL ...", "the two groups to compare: the first over, or minus, the second"),
    "given": ("TIME", "use only those who outlive this time, and start the curves there"),
    "adjust": ("COLUMN ...", "the covariates of a Cox regression, which has the group first"),
    "strata": ("COLUMN ...", "compare only those who share the values of these columns"),
    "stress": (
        "COLUMN[:LAW] ...",
        "an accelerated test; LAW is arrhenius (Celsius), power or linear",
    ),
    "use": ("COLUMN=VALUE ...", "the value of each stress in use"),
    "unit": ("UNIT", "the name of the unit of time, such as months"),
    "words": ("WORDS", "clinical (patients and events) or engineering (units and failures)"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _path(text: str) -> Path:
    # A shell leaves the ~ in --output=~/x alone, and Windows leaves every one.
    return Path(os.path.expanduser(text))


def _add_options(group: Any, options: dict[str, tuple[str, str]]) -> None:
    for name, (placeholder, text) in options.items():
        word, *several = placeholder.split()
        many: dict[str, Any] = {"nargs": "+", "action": "extend"} if several else {}
        group.add_argument(f"--{name.replace('_', '-')}", metavar=word, help=text, **many)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="survbook", description="Build, check and rerun the book.")
    parser.add_argument("--version", action="version", version=f"survbook {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(action: object, name: str, text: str, output: str = "") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=text)
        sub.set_defaults(action=action)
        if output:
            where = f"where to write (default: {output})"
            sub.add_argument(
                "-o", "--output", type=_path, default=output, metavar="DIR", help=where
            )
        return sub

    chapter = "a number or a name, such as 3 or exact-moments"
    command(_build, "build", "execute every chapter, check its tables, write the HTML", "_build")
    check = command(_check, "check", "execute chapters and check their tables", "_build")
    check.add_argument("chapters", nargs="*", metavar="CHAPTER", help=f"{chapter} (default: all)")
    check.add_argument("--update", action="store_true", help="rewrite the book's own snapshots")
    run = command(_run, "run", "run one chapter with your own parameters", "survbook-run")
    run.add_argument("chapter", metavar="CHAPTER", help=chapter)
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help='the value is YAML, as in -p betas "[0.5, 3]"',
    )
    formats = "text, a workbook, Stata, SAS or SPSS"
    inspect = command(_inspect, "inspect", "show how a data file would be read")
    inspect.add_argument("file", type=_path, metavar="FILE", help=formats)
    inspect.add_argument("--save", type=_path, metavar="PLAN", help="write the plan, as YAML")
    _add_options(inspect, READING | {"covariates": ("COLUMN ...", "the columns to keep")})
    report = command(_report, "report", "analyse your own data file", "survbook-report")
    report.add_argument("file", type=_path, metavar="FILE", help=formats)
    analysis, reading = map(report.add_argument_group, ["the analysis", "reading the file"])
    _add_options(analysis, ANALYSIS_OPTIONS)
    _add_options(reading, READING)
    # Earlier versions took these as short for an option, and newer options begin the same way.
    report.add_argument("--a", dest="at", nargs="+", action="extend", help=argparse.SUPPRESS)
    shortened = {"group": "g gr gro grou", "count": "c co", "sheet": "sh", "start": "st"}
    for name, short in shortened.items():
        flags = (f"--{start}" for start in short.split())
        report.add_argument(*flags, dest=name, help=argparse.SUPPRESS)
    report.add_argument("--h", action="help", help=argparse.SUPPRESS)
    copy = command(_copy, "copy", "make an editable copy of the book")
    copy.add_argument("directory", type=_path, metavar="DIR")
    return parser


def _build(args: argparse.Namespace) -> str:
    from survbook.book import runner, site

    return f"the checks passed; wrote {site.build(runner.find_book(), args.output)}"


def _check(args: argparse.Namespace) -> str:
    from survbook.book import checker, runner

    book = runner.find_book()
    if args.update and book != Path.cwd():
        raise ValueError("--update rewrites snapshots: run it in a checkout or a `survbook copy`")
    chapters = [runner.find_chapter(book, name) for name in args.chapters]
    rows = checker.check(book, args.output, chapters, update=args.update)
    counts = "".join(f", {count} {name}" for name, count in rows.verdict.value_counts().items())
    return f"{len(rows)} published cells checked{counts}; wrote {args.output / 'ledger.csv'}"


def _run(args: argparse.Namespace) -> str:
    from survbook.book import parameters, runner, site

    book = runner.find_book()
    chapter = runner.find_chapter(book, args.chapter)
    if chapter.stem == "report":
        raise ValueError("the report has its own command: survbook report FILE")
    if args.output.resolve() in (book.resolve(), chapter.parent.resolve()):
        raise ValueError(f"-o {args.output} holds the book's sources; choose another directory")
    values = parameters.from_command_line(runner.read(chapter), args.parameter)
    return f"wrote {site.run(book, chapter, values, args.output)}"


def _inspect(args: argparse.Namespace) -> str:
    from survbook.files.reader import read_either
    from survbook.report.source import filters

    if args.save and args.save.exists() and args.file.exists() and args.save.samefile(args.file):
        raise ValueError("--save would overwrite the data: give the plan a name of its own")
    options = {name: getattr(args, name) for name in [*READING, "covariates"]}
    reading = read_either(args.file, **options | {"where": filters(args.where)})
    for caution in reading.cautions:
        print(f"survbook: check: {caution}", file=sys.stderr)
    lines = [str(reading.plan), f"gives {reading.sample!r}"]
    if args.save:
        reading.plan.save(args.save)
        lines.append(f"wrote {args.save}")
    return "\n".join(lines)


def _report(args: argparse.Namespace) -> str:
    from survbook.report import findings_in, write_report

    options = {name: getattr(args, name) for name in [*READING, *ANALYSIS_OPTIONS]}
    page = write_report(args.file, args.output, **options)
    return f"{findings_in(args.output)}\nwrote {page}"


def _copy(args: argparse.Namespace) -> str:
    from survbook.book import runner, site

    site.copy(runner.shipped_book(), args.directory)
    return f"copied the book to {args.directory}; run `survbook build` there"


def _announce(line: str) -> None:
    """Print what was done. The work is finished, so a console that cannot show it is no failure."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    try:
        print(line.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError:
        # Left open, it would fail again as Python exits, and change the exit code.
        with suppress(OSError):
            sys.stdout.close()


def _attempt(args: argparse.Namespace) -> int:
    from survbook.book.runner import BookError
    from survbook.book.workers import stoppable

    try:
        with stoppable():
            done = args.action(args)
    except (BookError, ValueError, OSError) as error:
        print(f"survbook: {error}", file=sys.stderr)
        return 1 if isinstance(error, BookError) else 2
    _announce(done)
    return 0


def main(argv: list[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    args = _parser().parse_args(argv)
    try:
        return _attempt(args)
    except KeyboardInterrupt:
        return 130
    except SystemExit as stop:
        return int(stop.code or 0)
    except (MemoryError, ImportError, RuntimeError) as error:
        # Under a limit on memory, what fails is often the loading of a library, or a new thread.
        signs = ("failed to map segment", "Cannot allocate memory", "can't start new thread")
        if not isinstance(error, MemoryError) and not any(sign in str(error) for sign in signs):
            raise
    print("survbook: ran out of memory", file=sys.stderr)
    return 1
