"""Runs notebooks the way a reader plays with them: `python tests/notebooks.py nbs/X.ipynb ...`.

1. No global that a function or another cell reads is bound by more than one cell.
2. Each cell runs twice in a row, and then all run again from the last to the first. A cell must show the same
   every time, unless it is tagged `timed`. Widget cells run too, with no browser.
3. Each widget is given other pictures. It may raise an exception, but the process must live.

A notebook has a process of its own, in an empty folder. Cells are numbered from 1, and markdown cells count.
"""

import dis
import inspect
import json
import os
import re
import signal
import subprocess
import sys
import time
import traceback
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from types import CodeType

import ipywidgets
import numpy as np
from IPython.core.displayhook import DisplayHook
from IPython.core.inputtransformer2 import TransformerManager
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

AT_ONCE = 2
PATIENCE = 1800  # seconds for a notebook
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
COMPREHENSIONS = {"<listcomp>", "<setcomp>", "<dictcomp>", "<genexpr>"}


@dataclass(frozen=True)
class Cell:
    number: int
    source: str
    tags: tuple

    @cached_property
    def python(self):
        """The source, with IPython's additions turned into Python."""
        return TransformerManager().transform_cell(self.source)

    def __str__(self):
        lines = [line for line in self.source.splitlines() if line.strip() and not line.startswith(("#|", "@"))]
        return f"cell {self.number} (`{''.join(lines[:1])[:50]}`)"


def code_cells(path):
    cells = enumerate(json.loads(Path(path).read_text(encoding="utf-8"))["cells"], 1)
    return [
        Cell(number, source, tuple(cell["metadata"].get("tags", ())))
        for number, cell in cells
        if cell["cell_type"] == "code" and not re.search(r"^#\| *eval: *false", source := "".join(cell["source"]), re.M)
    ]


# Names


def uses(code, deferred=False, outermost=True):
    """What code does with globals, in order: ("read", name, whether in a function) or ("bind", name, its import)."""
    attributes, module, imported = set(), None, None
    for step in dis.get_instructions(code):
        name = step.argval
        if step.opname == "IMPORT_NAME":
            module, imported = name, name.partition(".")[0]
        elif step.opname == "IMPORT_FROM":
            imported = f"{module}.{name}"
        elif step.opname == "LOAD_GLOBAL" or (step.opname == "LOAD_NAME" and name not in attributes):
            yield "read", name, deferred
        elif step.opname == "STORE_GLOBAL" or (step.opname == "STORE_NAME" and outermost):
            yield "bind", name, imported
        elif step.opname == "STORE_NAME":  # in the body of a class
            attributes.add(name)
        elif isinstance(name, CodeType):
            is_function = bool(name.co_flags & inspect.CO_NEWLOCALS) and name.co_name not in COMPREHENSIONS
            yield from uses(name, deferred or is_function, outermost=False)
        if step.opname.startswith("STORE_"):
            imported = None


def uses_of(cell):
    return uses(compile(cell.python, str(cell), "exec"))


def shared_names(cells):
    """A complaint for each global whose meaning depends on which cell ran last."""
    binders, readers = defaultdict(dict), {}
    for cell in cells:
        bound = set()
        for action, name, detail in uses_of(cell):
            if action == "bind":
                bound.add(name)
                binders[name].setdefault(detail or cell, cell.number)  # the same import twice is one binding
            elif detail or name not in bound:
                readers.setdefault(name, f"a function in {cell}" if detail else str(cell))
    return [
        f"{reader} reads `{name}`, which is bound in cells {', '.join(map(str, numbers))}"
        for name, reader in readers.items()
        if len(numbers := sorted(set(binders[name].values()))) > 1
    ]


def within_reach(cell, cells):
    """The globals that a cell reads, itself or through the notebook's functions."""
    leads_to = defaultdict(set)
    for other in cells:
        found = list(uses_of(other))
        for name in (name for action, name, _ in found if action == "bind"):
            leads_to[name] |= {read for action, read, deferred in found if action == "read" and deferred}
    reached = {name for action, name, _ in uses_of(cell) if action == "read"}
    while more := set().union(*(leads_to[name] for name in reached)) - reached:
        reached |= more
    return reached


# In the notebook's process


class Failure(Exception):
    pass


class LastValue(DisplayHook):
    """Shows the value of a cell's last line as `display` would, pictures included."""

    def write_output_prompt(self):
        pass

    def write_format_data(self, format_dict, md_dict=None):
        self.shell.display_pub.publish(format_dict)


class Shell(InteractiveShell):
    """ipywidgets hands the exceptions that it swallows to `showtraceback`, as IPython does with a cell's."""

    failure = None

    def showtraceback(self, exc_tuple=None, *_, **__):
        self.failure = self.failure or described((exc_tuple or sys.exc_info())[1])

    def showsyntaxerror(self, *_, **__):
        self.showtraceback()


def described(error):
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "site-packages" not in frame.filename]
    return "".join([*traceback.format_exception_only(error), *traceback.format_list(frames[-3:])]).rstrip()


def is_picture(value):
    return isinstance(value, np.ndarray) and value.ndim in (2, 3) and min(value.shape[:2]) >= 8


def other_pictures(picture):
    height, width = picture.shape[:2]
    other_channels = () if picture.ndim == 3 else (3,)
    shapes = [(2 * height + 5, width + 37, *picture.shape[2:]), (3, 5, *picture.shape[2:])]
    return [np.resize(picture, shape) for shape in [*shapes, (height, width, *other_channels)]]


def difference(first, again):
    if [kind for kind, _ in first] != [kind for kind, _ in again]:
        return f"first {[kind for kind, _ in first]}, then {[kind for kind, _ in again]}"
    kind, one, other = next((a[0], a[1], b[1]) for a, b in zip(first, again, strict=True) if a != b)
    if not kind.startswith("text/"):
        return f"the {kind} differs"
    lines = zip([*one.splitlines(), ""], [*other.splitlines(), ""], strict=False)
    return next((f"first {a[:200]!r}, then {b[:200]!r}" for a, b in lines if a != b), "the line ends differ")


class Reader:
    """Plays with one notebook, and keeps a file that says what it is doing in case the process dies."""

    def __init__(self, cells, log):
        self.cells, self.log, self.complaints, self.shown, self.widgets = cells, log, [], {}, {}
        self.shell = Shell.instance(config=Config({"HistoryManager": {"enabled": False}}), displayhook_class=LastValue)

    def note(self, doing):
        self.doing = doing
        self.log.write_text(json.dumps({"doing": doing, "complaints": self.complaints}))

    def run(self, cell):
        """Run a cell. Returns what it shows but for stderr, and its widgets' functions with their arguments."""
        self.shell.failure, made = None, []
        ipywidgets.Widget.on_widget_constructed(made.append)
        with capture_output() as captured:
            result = self.shell.run_cell(cell.source)
        if self.shell.failure or not result.success:
            raise Failure(self.shell.failure or described(result.error_before_exec or result.error_in_exec))
        bundles = [{"text/plain": captured.stdout}] + [output.data for output in captured.outputs]
        shown = [
            (kind, re.sub(r" at 0x[0-9a-f]+", "", content) if kind.startswith("text/") else content)
            for bundle in bundles
            if WIDGET_VIEW not in bundle
            for kind, content in bundle.items()
        ]
        panels = [widget for widget in made if isinstance(widget, ipywidgets.interactive)]
        # The book's `interact` wraps a function in one that prints its ValueErrors.
        return shown, [(getattr(panel.f, "__wrapped__", panel.f), panel.kwargs) for panel in panels]

    def first_run(self, cell):
        self.note(f"{cell}, on its first run")
        self.shown[cell], self.widgets[cell] = self.run(cell)
        for function, arguments in self.widgets[cell]:
            try:
                with capture_output():
                    function(**arguments)
            except Exception as error:
                raise Failure(described(error)) from error

    def rerun(self, cell, when):
        self.note(f"{cell}, run again {when}")
        try:
            shown, _ = self.run(cell)
        except Failure as failure:
            self.complaints.append(f"{self.doing}: {failure}")
            return
        if shown != self.shown[cell] and "timed" not in cell.tags:
            self.complaints.append(f"{self.doing}: its output changed: {difference(self.shown[cell], shown)}")

    def try_other_pictures(self, cell):
        names = self.shell.user_ns
        for name in sorted(name for name in within_reach(cell, self.cells) if is_picture(names.get(name))):
            original = names[name]
            for names[name] in other_pictures(original):
                self.note(f"{cell}, with `{name}` of shape {names[name].shape}")
                with suppress(Failure):
                    self.run(cell)
            names[name] = original
        for function, arguments in self.widgets[cell]:
            for name in (name for name, value in arguments.items() if is_picture(value)):
                for picture in other_pictures(arguments[name]):
                    self.note(f"{cell}, with the argument `{name}` of shape {picture.shape}")
                    with suppress(Exception), capture_output():
                        function(**arguments | {name: picture})

    def play(self):
        try:
            for cell in self.cells:
                self.first_run(cell)
                self.rerun(cell, "at once")
            for cell in reversed(self.cells):
                self.rerun(cell, "after all the others")
            for cell in self.cells:
                if "skip-execution" in cell.tags:
                    self.try_other_pictures(cell)
        except Failure as failure:
            self.complaints.append(f"{self.doing}: {failure}")
        self.note(None)


# In the calling process


def play_apart(path):
    """The complaints of a `Reader` in a new process, and one more if that dies."""
    with TemporaryDirectory() as scratch:
        log, folder = Path(scratch, "log.json"), Path(scratch, "empty")
        log.write_text(json.dumps({"doing": "before the first cell", "complaints": []}))
        folder.mkdir()
        command = [sys.executable, "-P", "-X", "faulthandler", Path(__file__).resolve(), "--play", path.resolve(), log]
        environment = os.environ | {"IPYTHONDIR": scratch, "MPLBACKEND": "agg"}
        quiet = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "errors": "replace"}
        try:
            done = subprocess.run(command, cwd=folder, env=environment, timeout=PATIENCE, **quiet)
            cause = signal.Signals(-done.returncode).name if done.returncode < 0 else f"status {done.returncode}"
            death = f"the process died ({cause})\n{done.stderr[:1500]}".rstrip() if done.returncode else None
        except subprocess.TimeoutExpired:
            death = f"no end after {PATIENCE} s"
        report = json.loads(log.read_text())
    if death or report["doing"]:
        return [*report["complaints"], f"{report['doing'] or 'after the last cell'}: {death or 'the process died'}"]
    return report["complaints"]


def check(path):
    """All that is wrong with a notebook."""
    try:
        complaints = shared_names(code_cells(path))
    except SyntaxError as error:
        return [f"{path}: {error.filename}: syntax error in line {error.lineno}: {error.msg}"]
    return [f"{path}: {complaint}" for complaint in complaints + play_apart(Path(path))]


def report(path):
    start, complaints = time.perf_counter(), check(path)
    verdict = f"{'FAILED' if complaints else 'ok'} {path} ({time.perf_counter() - start:.0f} s)"
    print("\n".join([*complaints, verdict]), flush=True)
    return not complaints


def main(arguments):
    if arguments[:1] == ["--play"]:
        return Reader(code_cells(arguments[1]), Path(arguments[2])).play()
    if not arguments:
        return __doc__
    if missing := [path for path in arguments if not Path(path).is_file()]:
        return f"no such notebook: {', '.join(missing)}"
    with ThreadPoolExecutor(AT_ONCE) as pool:
        return 0 if all(list(pool.map(report, arguments))) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
