"""Sets Groundroll up in .venv beside this file, then runs it.

    python bootstrap.py demo      any groundroll command
    python bootstrap.py test      the tests; further words go to pytest

Inside a virtual environment that is already active, that one is used instead.
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def environment() -> Path:
    if sys.prefix != sys.base_prefix:
        return Path(sys.prefix)
    folder = ROOT / ".venv"
    if not python_in(folder).exists():
        print(f"Making {folder}", flush=True)
        venv.create(folder, with_pip=True)
    return folder


def python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(folder: Path, extra: str) -> None:
    """Needs the network only when the requirements have changed, so a field laptop starts offline."""
    requirements = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = folder / f"groundroll{extra}.installed"
    if stamp.exists() and stamp.read_text(encoding="ascii") == requirements:
        return
    print("Installing Groundroll and its libraries. This takes a minute or two, once.", flush=True)
    pip = [python_in(folder), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.run([*pip, "--editable", f".{extra}"], cwd=ROOT, check=False).returncode:
        sys.exit("The installation failed; the reason is above. It needs the internet once. Run this command again.")
    stamp.write_text(requirements, encoding="ascii")


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Groundroll needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    folder = environment()
    is_test = words[:1] == ["test"]
    install(folder, "[test]" if is_test else "")
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the program, which decides when to end
    if is_test:
        return subprocess.run(
            [python_in(folder), "-m", "pytest", "-n", "auto", *words[1:]], cwd=ROOT, check=False
        ).returncode
    return subprocess.run([python_in(folder), "-m", "groundroll.tui", *words], check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
