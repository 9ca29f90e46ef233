"""Hourly gridded emissions from annual inventories. The public API is listed in docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cadastre.core.errors import InputError
from cadastre.core.startup import loading
from cadastre.core.version import __version__

if TYPE_CHECKING:
    from cadastre.io.emiras import read_emiras
    from cadastre.pipeline.api import build, check, run
    from cadastre.pipeline.result import Cadastre
    from cadastre.pipeline.tabulate import tabulate
    from cadastre.pipeline.verify import verify_folder
    from cadastre.sources.plugin import Cells
    from cadastre.studies.compare import compare
    from cadastre.studies.evaluate import evaluate
    from cadastre.studies.inversion import invert
    from cadastre.studies.maps import draw_maps
    from cadastre.studies.tunnel import tunnel_factors

__all__ = [
    "Cadastre",
    "Cells",
    "InputError",
    "__version__",
    "build",
    "check",
    "compare",
    "draw_maps",
    "evaluate",
    "invert",
    "read_emiras",
    "run",
    "tabulate",
    "tunnel_factors",
    "verify_folder",
]

# Imported on first use, so that `cadastre --help` is instant.
_HOMES = {
    **dict.fromkeys(("build", "check", "run"), "cadastre.pipeline.api"),
    "Cadastre": "cadastre.pipeline.result",
    "Cells": "cadastre.sources.plugin",
    "compare": "cadastre.studies.compare",
    "draw_maps": "cadastre.studies.maps",
    "evaluate": "cadastre.studies.evaluate",
    "invert": "cadastre.studies.inversion",
    "tabulate": "cadastre.pipeline.tabulate",
    "tunnel_factors": "cadastre.studies.tunnel",
    "read_emiras": "cadastre.io.emiras",
    "verify_folder": "cadastre.pipeline.verify",
}
_SUBPACKAGES = ("natural", "deposition", "traffic")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        with loading():
            return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
