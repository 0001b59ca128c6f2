"""The `groundroll` command. Only the module of the command that runs is imported, so help is instant."""

import argparse
import contextlib
import difflib
import importlib
import io
import os
import sys
import threading
from collections.abc import Sequence

from ..analysis.errors import GroundrollError

COMMANDS = {
    "demo": "A simulated crew, the real pipeline and the dashboard",
    "live": "Record and analyse as shots are saved",
    "process": "Analyse files or folders of records",
    "view": "The dashboard on a running or finished survey",
    "export": "Write a table, or the format that a file's ending names",
    "invert": "Shear-wave velocity at depth",
    "reflect": "Reflection sections",
    "report": "One self-contained HTML file about a survey",
    "figure": "One figure of the report as PNG, SVG or PDF",
    "decide": "Overrule a verdict, a channel, a position or a pick; list and undo decisions",
    "send": "Run a driver alone, on the seismograph's own computer",
    "keys": "Make the keys that let a driver on another computer send",
    "info": "What a record holds",
    "plan": "Lay out a survey and show its coverage",
    "forward": "Dispersion curves of layered models",
    "simulate": "A simulated instrument",
    "train": "Exercises for a crew",
}
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code. No traceback reaches the screen."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _dispatch(words)
    except GroundrollError as error:
        _complain(str(error))
    except KeyboardInterrupt:
        _complain("Stopped. Nothing that was stored is lost; run the command again to go on.")
        return 0 if words[:1] in (["live"], ["send"], ["demo"]) else INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        _complain(
            f"Cannot use {error.filename or 'a file'}: {error.strerror or error}.\nStored records are safe. "
            "Mend that and try again."
        )
    except Exception as error:
        if os.environ.get("GROUNDROLL_DEBUG"):
            raise
        _complain(
            f"Groundroll met an error that it did not expect ({type(error).__name__}: {error}).\n"
            "Stored records are safe. For a bug report, run the command again with GROUNDROLL_DEBUG=1 set."
        )
    return 1


def run_and_exit() -> None:
    """The entry point of the installed command."""
    # Work is spread over cores by our own threads; a BLAS that also did so would fight them.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    code = main()
    if threading.active_count() == 1:
        sys.exit(code)
    # Everything is saved. A stage that is deep in a kernel or in the compiler must not keep the crew waiting.
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(code)


def _dispatch(words: list[str]) -> int:
    name = words[0] if words else "welcome"
    if words and name not in COMMANDS:
        return _about(name)
    module = importlib.import_module(f"{__package__}.commands.{name}")
    parser = argparse.ArgumentParser(prog=f"groundroll {name}", description=COMMANDS.get(name), allow_abbrev=False)
    module.arguments(parser)
    return int(module.run(parser.parse_args(words[1:])) or 0)


def _about(word: str) -> int:
    if word == "--version":
        from importlib.metadata import version

        print(f"groundroll {version('groundroll')}")
        return 0
    if word in ("-h", "--help", "help"):
        print("usage: groundroll COMMAND [options]\n\nSurface-wave surveys, recorded and analysed on site.\n")
        print(*(f"  {name:<10}{summary}" for name, summary in COMMANDS.items()), sep="\n")
        print("\n`groundroll COMMAND --help` lists a command's options. `groundroll` alone guides a newcomer.")
        return 0
    alike = difflib.get_close_matches(word, COMMANDS, n=1)
    _complain(
        f"There is no command {word!r}. {f'Did you mean {alike[0]}? ' if alike else ''}`groundroll --help` lists them."
    )
    return 2


def _complain(text: str) -> None:
    print("".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text), file=sys.stderr)
