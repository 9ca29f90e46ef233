"""The first release, run in turns with this checkout so that both meet the same noise."""

import io
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import CADASTRE, Figure, Usage, whole_process

FIRST_RELEASE = "ea2437c6888ba7890504016d0e836825c48025d4"


def release_command(scratch: Path) -> tuple[tuple[str, ...], dict[str, str]]:
    """Its `cadastre`, from git history, and the environment that it needs.

    It shares this interpreter and its libraries. Run it once before timing it, since its kernels must compile.
    """
    folder = scratch / "release"
    if not folder.exists():
        archive = subprocess.run(
            ["git", "archive", FIRST_RELEASE], cwd=Path(__file__).parents[1], capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    # -P keeps the current folder, which may be the checkout, off the path.
    return (sys.executable, "-P", "-m", "cadastre"), {"PYTHONPATH": str(folder)}


class Pair(NamedTuple):
    ours: Usage
    release: Usage

    @property
    def share(self) -> float:
        return self.ours.seconds / self.release.seconds

    def figure(self, work: str, most_share: float = 1.1) -> Figure:
        """By default, the target is to be at most a tenth slower."""
        measured = (
            f"{self.share:.2f} of the release's time ({self.ours.seconds:.2f} s against {self.release.seconds:.2f} s), "
            f"{self.ours.peak_mb:.0f} MB against {self.release.peak_mb:.0f} MB"
        )
        return Figure(work, measured, f"{most_share:.2g}", self.share <= most_share)


def beside_release(
    scratch: Path, arguments: Sequence[object], rounds: int, ours_too: Sequence[str] = ()
) -> Pair:
    """The fastest run of each, from an empty cache. The arguments end with where the output folder goes."""
    sides, out, cache = [(CADASTRE, {}), release_command(scratch)], scratch / "compared", scratch / "no-cache"
    runs: tuple[list[Usage], list[Usage]] = [], []
    for _ in range(rounds):
        for (command, environment), more, found in zip(sides, (ours_too, ()), runs, strict=True):
            found.append(
                whole_process(
                    [*command, *arguments, out, *more], environment | {"CADASTRE_CACHE": str(cache)}
                )
            )
            for folder in (out, cache):
                shutil.rmtree(folder, ignore_errors=True)
    return Pair(*map(min, runs))
