"""Finding the book's notebooks, and executing them with papermill."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import nbformat
import yaml

from survbook.book import workers
from survbook.book.parameters import ParameterError

PACKAGE = Path(__file__).resolve().parents[1]

# Run in a process of its own, since papermill changes directory. It would load Arrow, and so
# NumPy, only to be able to read from Hadoop.
PAPERMILL = """
import json, sys
sys.modules["pyarrow"] = None
import papermill, traitlets.config, yaml
with open("in.yaml", encoding="utf-8") as parameters:
    papermill.execute_notebook(
        "in.ipynb", "out.ipynb", yaml.safe_load(parameters), kernel_name="python3", cwd=sys.argv[1],
        progress_bar=bool(sys.argv[2]), request_save_on_cell_execute=False,
        config=traitlets.config.Config(KernelManager=json.loads(sys.argv[3])),
    )
"""

# The current directory is searched last, so that a user's operator.py or yaml.py hides no library.
# No debugger can reach this kernel, so it need not load one.
KERNEL = """
import sys, ipykernel.kernelapp
sys.path.append("")
sys.modules["debugpy"] = None
ipykernel.kernelapp.launch_new_instance()
"""

#: The arrays are small and short-lived, and chapters run side by side. More threads would only
#: contend, and glibc would keep handing memory back to the system only to ask for it again.
SMALL_ARRAYS = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
}

#: The bytes of a socket's path are limited to 103 on macOS, and its last three parts take 28.
LONGEST_SOCKET_FOLDER = 75

#: The bar of `simulate`, and a note of Matplotlib's. Each shows only on a slow enough machine.
PROGRESS = re.compile(
    r"\r[^\r\n]*?\[[^][]* samples[^][]*\]|Matplotlib is building the font cache.*"
)

STOPPED = "Python stopped before it had finished, most likely because it ran out of memory"


class BookError(Exception):
    """A notebook raised, a table differs, or the HTML could not be built."""


def shipped_book() -> Path:
    """The book that came with this survbook: inside a wheel, or the checkout around it."""
    return PACKAGE / "_book" if (PACKAGE / "_book").is_dir() else PACKAGE.parent


def find_book() -> Path:
    """The book in the current directory if there is one, and otherwise the shipped one."""
    here = Path.cwd()
    return here if (here / "_toc.yml").is_file() and notebooks(here) else shipped_book()


def notebooks(book: Path) -> list[Path]:
    """Every notebook of a book, in order: the front page, then the chapters."""
    return [*book.glob("index.ipynb"), *sorted(book.glob("chapters/*.ipynb"))]


def find_chapter(book: Path, name: str) -> Path:
    """A notebook by its number (``3``), name (``exact-moments``) or file name."""
    for path in notebooks(book):
        number, _, title = path.stem.partition("-")
        if Path(name).name.lower() in (
            path.name,
            path.stem,
            number,
            number.lstrip("0"),
            title or number,
        ):
            return path
    known = ", ".join(path.stem for path in notebooks(book))
    raise ValueError(f"there is no chapter {name!r}; the book has {known}")


def number_of(stem: str) -> int:
    """The number with which a notebook's name begins, or 0 if it has none."""
    number = stem.partition("-")[0]
    return int(number) if number.isdecimal() else 0


def read(path: Path) -> Any:
    """A notebook from disk."""
    return nbformat.read(path, as_version=4)


def unlink_pages(notebook: Any) -> None:
    """For a notebook away from its book: turn its links to the other pages into text."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\[([^][]+)\]\([\w./-]+\.(?:ipynb|md)[^)]*\)", r"\1", cell.source)


def records(notebook: Any, kind: str) -> Iterator[dict[str, Any]]:
    """The tables, published tables or claims that an executed notebook showed."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("metadata", {}).get("survbook", {}).get("kind") == kind:
                yield output.metadata.survbook


def name_of(cell: Any) -> str:
    """How a message points to a code cell: by its number and its first line."""
    return f"code cell {cell.execution_count} ({cell.source.splitlines()[0][:60]})"


def complaints(output: Any) -> str:
    """What an output holds of standard error, other than news of progress."""
    text = output.text if output.get("name") == "stderr" else ""
    return PROGRESS.sub("", text).strip()


def private_environment(scratch: Path) -> dict[str, str]:
    """An environment in which Jupyter runs this Python, and keeps its caches in `scratch`."""
    kernel = scratch / "kernels" / "python3"
    kernel.mkdir(parents=True, exist_ok=True)
    argv = [sys.executable, "-c", workers.COLLECT_SELDOM + KERNEL, "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": "Python 3", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    # Matplotlib need not list the fonts again if the user's own cache already does.
    for fonts in Path(os.path.expanduser("~/.cache/matplotlib")).glob("fontlist-*.json"):
        with suppress(OSError):
            shutil.copyfile(fonts, scratch / fonts.name)
    homes = ["JUPYTER_RUNTIME_DIR", "IPYTHONDIR", "MPLCONFIGDIR", "XDG_CACHE_HOME"]
    # JUPYTER_PATH would split `scratch` at a colon. So the kernel goes in the data directory, and
    # that is searched first.
    paths = {"JUPYTER_DATA_DIR": str(scratch), "JUPYTER_PREFER_ENV_PATH": "0"}
    paths |= {"PYTHONSAFEPATH": "1"} | dict.fromkeys(homes, str(scratch))
    inherited = {k: v for k, v in os.environ.items() if k not in ("MPLBACKEND", "JUPYTER_PATH")}
    return SMALL_ARRAYS | inherited | paths


@contextmanager
def _transport() -> Iterator[dict[str, str]]:
    """How to reach a kernel: by Unix sockets if there is a folder with a short enough path.

    TCP is the last resort, as kernels that start together can pick the same port, and hang.
    """
    for parent in (tempfile.gettempdir(), "/tmp") if os.name == "posix" else ():
        if len(os.fsencode(parent)) <= LONGEST_SOCKET_FOLDER and os.access(parent, os.W_OK):
            with workers.scratch(Path(parent)) as sockets:
                yield {"transport": "ipc", "ip": str(sockets / "k")}
            return
    yield {}


def execute(
    source: Path,
    workspace: Path,
    parameters: Mapping[str, Any] | None = None,
    *,
    environment: Mapping[str, str] | None = None,
    progress: bool = False,
) -> Any:
    """Run a notebook through papermill, in the current directory, and return it executed.

    Temporary files go under `workspace` and are removed.
    """
    with workers.scratch(workspace) as scratch, _transport() as transport:
        # papermill reads braces in a path as a template and records paths in the notebook, so it
        # sees only these fixed, relative names.
        (scratch / "in.ipynb").write_bytes(source.read_bytes())
        (scratch / "in.yaml").write_text(yaml.safe_dump(dict(parameters or {})), encoding="utf-8")
        arguments = [str(Path.cwd()), "bar" if progress else "", json.dumps(transport)]
        variables = private_environment(scratch) | dict(environment or {})
        with workers.worker(PAPERMILL, *arguments, cwd=scratch, env=variables) as process:
            last = _follow(process.stderr, source.stem)
        if starved(process.returncode, last):
            raise BookError(f"{source.stem}: {STOPPED}")
        if process.returncode:
            workers.raise_if_no_room(last)
            raise _failure(source, scratch / "out.ipynb", last)
        return read(scratch / "out.ipynb")


def starved(returncode: int, last_line: str) -> bool:
    """Whether a failed child process bears the marks of a lack of memory."""
    # The system ends a process that takes too much with SIGKILL, which leaves no message.
    died = re.match(r"[\w.]*DeadKernelError|MemoryError$", last_line)
    return returncode == -9 or bool(returncode and died)


def _follow(stream: Any, name: str) -> str:
    """Pass papermill's progress bar on, and return the last line that it wrote."""
    last, shown = "", False
    for line in stream:
        last = line.strip() or last
        if found := re.match(r"Executing:.*\| (\d+/\d+)", line):
            print(f"\r{name}: cell {found[1]}", end="", file=sys.stderr, flush=True)
            shown = True
    if shown:
        print(file=sys.stderr)
    return last


def _failure(source: Path, executed: Path, last_line: str) -> Exception:
    for cell in read(executed).cells if executed.exists() else []:
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                if output.ename == ParameterError.__name__:
                    return ParameterError(output.evalue)
                where = name_of(cell)
                if output.ename.endswith("MemoryError"):
                    return BookError(f"{source.stem}: {where} ran out of memory. {output.evalue}")
                return BookError(f"{source.stem}: {where} raised {output.ename}: {output.evalue}")
    return BookError(f"{source.stem}: papermill failed: {last_line}")
