"""Runs every benchmark, one at a time: `python benchmarks/run.py [--quick] [NAME...]`."""

import os
import platform
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
NOTABLE_STOLEN_SHARE = 0.03


def is_benchmark(path: Path) -> bool:
    return path.name != Path(__file__).name and '__name__ == "__main__"' in path.read_text(encoding="utf-8")


def cpu_ticks() -> tuple[int, int]:
    """The time worked, and the time that a virtual machine's host withheld. Linux only; elsewhere zeros."""
    if sys.platform != "linux":
        return 0, 0
    user, nice, system, *_, stolen = map(int, Path("/proc/stat").read_text(encoding="ascii").split()[1:9])
    return user + nice + system, stolen


def main(words: list[str]) -> int:
    names = [word for word in words if word != "--quick"]
    scripts = [HERE / f"{name}.py" for name in names] or sorted(filter(is_benchmark, HERE.glob("*.py")))
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    # Ours and the peers alike get one BLAS thread, as in the product.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    failed = []
    for script in scripts:
        print(f"\n== {script.stem}", flush=True)
        command = [sys.executable, script, *({"--quick"} & set(words))]
        before = cpu_ticks()
        if subprocess.run(command, env=environment, check=False).returncode:
            failed.append(script.stem)
        worked, stolen = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
        if (share := stolen / max(worked + stolen, 1)) > NOTABLE_STOLEN_SHARE:
            print(f"      The host withheld {100 * share:.0f} % of the CPU, so delays read long.")
    if failed:
        print(f"\nDid not finish: {', '.join(failed)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
