"""Runs every benchmark, one at a time: `python benchmarks/run.py [--quick] [NAME...]`."""

import os
import platform
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent


def is_benchmark(path: Path) -> bool:
    return path.name != Path(__file__).name and '__name__ == "__main__"' in path.read_text(encoding="utf-8")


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
        if subprocess.run(command, env=environment, check=False).returncode:
            failed.append(script.stem)
    if failed:
        print(f"\nDid not finish: {', '.join(failed)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
