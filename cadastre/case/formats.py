"""The registry of output formats: the keys, the writer and the check of each.

Writers and checks are given as "module:function", and imported only when a case asks for their format.
"""

import pkgutil
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Protocol, get_args

from pydantic import Field, GetPydanticSchema, TypeAdapter, ValidationError, ValidationInfo
from pydantic_core.core_schema import with_info_plain_validator_function

from cadastre.case.base import Section
from cadastre.case.biogenic import VegetationOutput
from cadastre.case.deposition import DepositionOutput
from cadastre.case.emiras import EmirasOutput
from cadastre.case.maps import ClrtapOutput, CsvOutput, GeoPackageOutput, GeoTiffOutput, ReportOutput
from cadastre.case.models import ChimereOutput, CmaqOutput, WrfChemOutput
from cadastre.case.netcdf import NetcdfOutput
from cadastre.case.plugins import OUTPUTS, PluginOutput, installed, plugin_table
from cadastre.case.territories import SheetsOutput, TablesOutput


class Format(NamedTuple):
    keys: type[Section]
    # `plan(emissions, output) -> list[Job]`. It checks everything and makes every note, and writes nothing.
    plan: str
    # `check(audit, output)` reads the files back for `cadastre verify`. Without it, they are only looked for.
    check: str = ""
    # A model reads it, so each member of an ensemble gets its own.
    for_models: bool = False
    needs_period: bool = True


_BUILT_IN = (
    Format(NetcdfOutput, "writers.netcdf:plan", "verify.cf:check_netcdf", for_models=True),
    Format(WrfChemOutput, "writers.wrfchem:plan", "verify.wrfchem:check_wrfchem", for_models=True),
    Format(ChimereOutput, "writers.chimere:plan", "verify.chimere:check_chimere", for_models=True),
    Format(CmaqOutput, "writers.cmaq:plan", "verify.cmaq:check_cmaq", for_models=True),
    Format(EmirasOutput, "writers.emiras:plan", "verify.emiras:check_emiras", for_models=True),
    Format(ReportOutput, "report:plan"),
    Format(GeoTiffOutput, "writers.geotiff:plan", "verify.gis:check_geotiff", needs_period=False),
    Format(GeoPackageOutput, "writers.geopackage:plan", "verify.gis:check_geopackage", needs_period=False),
    Format(CsvOutput, "writers.cell_table:plan", needs_period=False),
    Format(ClrtapOutput, "writers.clrtap:plan", needs_period=False),
    Format(SheetsOutput, "report.sheets:plan", needs_period=False),
    Format(TablesOutput, "writers.territories:plan", needs_period=False),
    Format(VegetationOutput, "writers.vegetation:plan"),
    Format(DepositionOutput, "writers.deposition:plan"),
)
FORMATS = {get_args(one.keys.model_fields["format"].annotation)[0]: one for one in _BUILT_IN}
_PLUGIN = Format(Section, "pipeline.plugins:plan_plugin_output", needs_period=False)
_ANY_KEYS = reduce(or_, (one.keys for one in _BUILT_IN))


def _checked_output(table: Any, info: ValidationInfo) -> Any:
    """Builds the checks of its own format alone, unless it is wrong. A plug-in cannot take a built-in name."""
    name = table.get("format") if isinstance(table, dict) else None
    if isinstance(name, str) and name in FORMATS:
        with suppress(ValidationError):
            return FORMATS[name].keys.model_validate(table, context=info.context)
    elif isinstance(name, str) and name in (offered := installed(OUTPUTS)):
        return plugin_table(table, offered[name], PluginOutput, info)
    by_format: Any = Annotated[_ANY_KEYS, Field(discriminator="format")]
    return TypeAdapter(by_format).validate_python(table, context=info.context)


if TYPE_CHECKING:

    class Output(Protocol):
        """An [[output]] table."""

        @property
        def format(self) -> str: ...

else:
    Output = Annotated[
        _ANY_KEYS, GetPydanticSchema(lambda *_: with_info_plain_validator_function(_checked_output))
    ]


def format_of(output: Output) -> Format:
    return FORMATS.get(output.format, _PLUGIN)


def resolve(name: str) -> Callable[..., Any]:
    """The writer or the check that the registry names."""
    function: Callable[..., Any] = pkgutil.resolve_name(f"cadastre.{name}")
    return function
