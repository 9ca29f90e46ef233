"""What all tables of a case file share."""

import glob
import os
import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, TypeAdapter, ValidationInfo
from pydantic_core.core_schema import CoreSchema, with_info_plain_validator_function

from cadastre.core.errors import suggestion

_DATE = re.compile(r"\{(start|end|day)(?::([^{}]*))?\}")
_SIDE_FILES = (".shx", ".SHX", ".map", ".mid", ".prj", ".tfw", ".hdr")


class Section(BaseModel):
    """A table of the case file. A validator raises ValueError with the cause and the cure."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class _CheckedOnDemand:
    def __get_pydantic_core_schema__(self, annotation: Any, _: object) -> CoreSchema:
        checker = cache(lambda: TypeAdapter(annotation))
        return with_info_plain_validator_function(
            lambda value, info: checker().validate_python(value, context=info.context)
        )


_Table = TypeVar("_Table")
# A table whose checks are only built if a case has it. Building them all takes longer than a small case does.
OnDemand = Annotated[_Table, _CheckedOnDemand()]


def named_files(value: object) -> Iterator[Path]:
    """Every file that a case, or one of its tables, names."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | dict | tuple | list):
        if isinstance(value, BaseModel):
            value = {**dict(value), **(value.__pydantic_private__ or {})}
        for item in value.values() if isinstance(value, dict) else value:
            yield from named_files(item)


class AnchoredText(str):
    """A text from the case that this one extends. As a path, it is relative to that case's folder."""

    folder: Path

    @classmethod
    def of(cls, text: str, folder: Path) -> "AnchoredText":
        anchored = cls(text)
        anchored.folder = folder
        return anchored


def resolve_path(name: str, folder: Path) -> Path:
    """The absolute path of a file that a case in `folder` names."""
    # Unlike pathlib's, these calls do not raise at a name that starts with a tilde, or at a loop of links.
    path = folder / os.path.expanduser(name.strip().replace("\\", "/"))  # noqa: PTH111
    target = Path(os.path.realpath(path))
    # Data stores such as git-annex and DVC link each file to a nameless one. Only the link has the suffix
    # that tells the format, and the other parts of the dataset beside it.
    if path.is_symlink() and path.is_file():
        parts = [path.with_suffix(suffix) for suffix in _SIDE_FILES]
        if target.suffix != path.suffix != "" or any(part.exists() for part in parts):
            return path.parent.resolve() / path.name
    return target


def _with_dates(name: str, period: tuple[datetime, datetime] | None) -> list[str]:
    """`{start:%Y%m%d}` and `{end:...}` filled in; with `{day:...}`, a name for each UTC day of the period."""
    if not _DATE.search(name):
        return [name]
    if period is None:
        raise ValueError(f"{name!r} has a date in it, which needs a valid [period]")
    start, end = period
    first, last = start.date(), (end - timedelta(hours=1)).date()
    days = [first + timedelta(days=later) for later in range((last - first).days + 1)]

    def named(day: date) -> str:
        dates = {"start": start, "end": end, "day": day}
        return _DATE.sub(lambda found: dates[found[1]].strftime(found[2] or "%Y-%m-%d"), name)

    return list(dict.fromkeys(map(named, days if "{day" in name else days[:1])))


def _paths(value: Any, info: ValidationInfo, patterns: bool) -> Iterator[Path]:
    if not isinstance(value, str | Path):
        raise ValueError("give a path, in quotes")
    context, given = info.context or {}, str(value)
    folder: Path = value.folder if isinstance(value, AnchoredText) else context.get("folder", Path())
    literal = os.path.lexists(resolve_path(given, folder))
    for name in [given] if literal else _with_dates(given, context.get("period")):
        path = resolve_path(name, folder)
        found = [path] if os.path.lexists(path) else []
        is_pattern = patterns and not found and glob.has_magic(name)
        if is_pattern:
            pattern = os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111
            matches = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
            # Excel's lock files start with ~$.
            found = [resolve_path(one, folder) for one in matches if not Path(one).name.startswith("~$")]
        if not found and (is_pattern or name != given):
            dated = f", which is {given!r} for this period" if name != given else ""
            raise ValueError(f"no file matches {name!r}{dated}. Paths are relative to the case file")
        yield from found or [path]


def _resolve(value: Any, info: ValidationInfo) -> Path:
    path, *others = _paths(value, info, patterns=False)
    if others:
        raise ValueError("this key takes one file, so write {start:...} in place of {day:...}")
    return path


def _resolve_many(value: Any, info: ValidationInfo) -> tuple[Path, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    if not items:
        raise ValueError("give at least one file")
    return tuple(dict.fromkeys(path for item in items for path in _paths(item, info, patterns=True)))


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_datetime(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("give a date such as 2021-06-11 or 2021-06-11T06:00:00Z")
    plain_date = isinstance(value, date) and not isinstance(value, datetime)
    return datetime(value.year, value.month, value.day) if plain_date else value


def _whole_utc_hour(moment: datetime) -> datetime:
    moment = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    if moment.minute or moment.second or moment.microsecond:
        raise ValueError("give a whole UTC hour")
    if not 1700 <= moment.year <= 2250:
        raise ValueError("give a year from 1700 to 2250")
    return moment


def _known_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        # The name nearest to "UTC+2" is UTC, and "Etc/GMT+2" is two hours behind it.
        near = "" if any(map(str.isdigit, name)) else suggestion(name, available_timezones(), 1)
        hint = near or " Give a name such as 'Europe/Paris'."
        raise ValueError(f"unknown time zone {name!r}.{hint}") from None
    return name


# Absolute once loaded.
CasePath = Annotated[Path, BeforeValidator(_resolve)]
# One file, a list or a glob.
CasePaths = Annotated[tuple[Path, ...], BeforeValidator(_resolve_many)]
# A zone or sector code, with or without quotes; and one or several of them.
Code = Annotated[str, BeforeValidator(_as_text)]
Codes = Annotated[tuple[Code, ...], BeforeValidator(as_list)]
# Naive UTC once loaded. A date alone is its midnight, and a time without an offset is UTC.
UtcHour = Annotated[datetime, BeforeValidator(_as_datetime), AfterValidator(_whole_utc_hour)]
Timezone = Annotated[str, AfterValidator(_known_timezone)]


class Shapes(Section):
    """A layer of outlines: `{ path, id }`."""

    path: CasePaths
    """The file or files of polygons."""
    id: str | None = None
    """The column of codes. Shapes with the same code are one zone; without it, all are."""
    name: str | None = None
    """The column of names, if it is not a usual one such as `name` or `nom`."""
    layer: str | None = None
    """The layer, in a file that has several."""
    where: dict[str, Codes] = {}
    """Keeps the shapes whose columns hold these values."""
    crs: Code | None = None
    """For a file that states no CRS, or a wrong one."""
