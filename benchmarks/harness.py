"""What the benchmarks share. Each module here has `measure(scratch, quick) -> list[Figure]`."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple


class Figure(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The fastest of a few runs, since noise only ever adds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


class Usage(NamedTuple):
    seconds: float
    peak_mb: float
    output: str


def whole_process(command: Sequence[object], environment: Mapping[str, str] | None = None) -> Usage:
    """Wall time and peak resident memory of a command. Linux only."""
    # A child inherits its parent's peak, so a small go-between starts it.
    go_between = (
        "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-S", "-c", go_between, *map(str, command)],
        env={**os.environ, **(environment or {})},
        capture_output=True,
        text=True,
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stdout}\n{done.stderr}")
    *lines, peak_kb = done.stdout.splitlines()
    return Usage(seconds, int(peak_kb) * 1024 / 1e6, "\n".join(lines))


CADASTRE = (sys.executable, "-m", "cadastre")
# Real data beside the checkout, where there is any.
SHARED = Path(__file__).resolve().parents[2] / "shared"
