"""Runs the benchmarks and prints one table."""

import argparse
import os
import pkgutil
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Figure
from cadastre.core.buffers import reusing_memory
from cadastre.core.kernels import sharing_threads


def main() -> None:
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    names = [name.removeprefix("bench_") for name in found if name.startswith("bench_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(names)}")
    parser.add_argument("--quick", action="store_true", help="small inputs, only to see that they run")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"unknown benchmark {', '.join(unknown)}; choose among {', '.join(names)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | Measured | Target | Met |\n| --- | --- | --- | --- |")
    missed = False
    # An installed program does not compile itself at each start.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for name in arguments.names or names:
        with tempfile.TemporaryDirectory(prefix="cadastre-benchmark-") as scratch:
            os.environ["CADASTRE_CACHE"] = str(Path(scratch) / "cache")
            module = import_module(f"benchmarks.bench_{name}")
            with reusing_memory(), sharing_threads():  # as in a run
                figures: list[Figure] = module.measure(Path(scratch), arguments.quick)
        for work, measured, target, met in figures:
            verdict = "" if met is None or arguments.quick else "yes" if met else "**no**"
            missed |= verdict == "**no**"
            print(f"| {work} | {measured} | {target} | {verdict} |", flush=True)
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
