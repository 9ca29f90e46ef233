"""Output formats and sources that other packages add, through entry points. See docs/extending.md."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from pydantic import ValidationInfo, ValidatorFunctionWrapHandler, create_model

from cadastre.case.base import CasePath, Code, Section
from cadastre.core.errors import InputError, listing, suggestion

OUTPUTS, SOURCES = "cadastre.outputs", "cadastre.sources"
_AS_CASE_KEYS: dict[object, object] = {Path: CasePath, Path | None: CasePath | None}


class Plugin(NamedTuple):
    """A plug-in's function, with the keys that the case gives it."""

    function: Callable[..., Any]
    options: dict[str, Any]
    # Such as "plug-in 'dust' of the package cadastre-dust".
    label: str

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Names the plug-in when its code fails."""
        try:
            yield
        except (InputError, OSError, MemoryError):
            raise
        except Exception as error:  # another package's code may raise anything
            raise InputError(f"The {self.label} failed ({type(error).__name__}: {error}).") from error


class PluginSection(Section):
    """A table that a plug-in serves. Its other keys are the keyword arguments of the plug-in's function."""

    _plugin: Plugin

    @property
    def plugin(self) -> Plugin:
        return self._plugin


class PluginOutput(PluginSection):
    format: str
    """The name under which an installed package offers the format."""


class PluginSource(PluginSection):
    kind: str
    """The name under which an installed package offers the source."""
    sector: Code = "N"
    """The sector that its emissions are counted in; by default GNFR's natural sources."""


def installed(group: str) -> dict[str, EntryPoint]:
    """By name. Nothing is imported, so a broken plug-in stops only the cases that use it."""
    return {entry.name: entry for entry in entry_points(group=group)}


def plugin_table(
    table: dict[str, Any], entry: EntryPoint, base: type[PluginSection], info: ValidationInfo
) -> Any:
    """Check a table against the keyword arguments of its plug-in's function."""
    label = f"plug-in {entry.name!r} of the package {entry.dist.name if entry.dist else entry.module}"
    try:
        function = entry.load()
        hints = get_type_hints(function)
        keys: dict[str, Any] = {
            name: (
                _AS_CASE_KEYS.get(hints.get(name), hints.get(name, Any)),
                ... if one.default is one.empty else one.default,
            )
            for name, one in inspect.signature(function).parameters.items()
            if one.kind == one.KEYWORD_ONLY
        }
        options = create_model("Options", __base__=Section, **keys)
        options.model_rebuild()
    except Exception as error:  # another package's code may raise anything
        raise ValueError(
            f"the {label} is broken ({type(error).__name__}: {error}). Mend or uninstall that package"
        ) from None
    known = [*base.model_fields, *keys]
    if unknown := [key for key in table if key not in known]:
        hint = suggestion(unknown[0], known, 1) or f" Known here: {listing(known, 30)}"
        raise ValueError(f"unknown key {unknown[0]!r}.{hint}")
    section = base.model_validate({key: table[key] for key in base.model_fields if key in table})
    given = options.model_validate({key: table[key] for key in keys if key in table}, context=info.context)
    section._plugin = Plugin(function, dict(given), label)
    return section


def plugin_source(table: Any, usual: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    """Check a [[source]] table."""
    if not isinstance(table, dict) or not isinstance(table.get("kind"), str):
        return usual(table)
    offered = installed(SOURCES)
    if table["kind"] not in offered:
        hint = suggestion(table["kind"], offered, 1) or f" Installed: {listing(offered) or 'none'}"
        raise ValueError(f"no installed package offers a source called {table['kind']!r}.{hint}")
    return plugin_table(table, offered[table["kind"]], PluginSource, info)
