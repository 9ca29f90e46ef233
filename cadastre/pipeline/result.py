"""What `build` and `run` return: the emissions as xarray and pandas objects."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from cadastre.case.netcdf import NetcdfOutput
from cadastre.core.arrays import Hours, Singles
from cadastre.core.buffers import reusing_memory
from cadastre.core.errors import InputError, listing
from cadastre.core.kernels import NETCDF_LOCK, sharing_threads
from cadastre.core.period import split_days
from cadastre.core.startup import loading
from cadastre.sources.emissions import Emissions
from cadastre.writers import accounts, cf
from cadastre.writers.netcdf import HourlyFields

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class _Days:
    """Hands Dask the days of one variable. Being one object, it is sent to each worker once."""

    hourly: HourlyFields
    inputs: object

    def __getstate__(self) -> dict[str, object]:
        return {"hourly": self.hourly, "inputs": None}  # only this process may delete the files

    def compute_day(self, name: str, hours: Hours) -> Singles:
        hourly = self.hourly
        with NETCDF_LOCK, reusing_memory():
            blocks = [
                np.concatenate([hourly.values(part, block) for part in hourly.fields[name].parts])
                for block in hourly.emissions.blocks(hours, hourly.levels)
            ]
        return np.concatenate(blocks, axis=hourly.dimensions.index("time"))

    def compute_all(self, hours: Hours) -> dict[str, Singles]:
        arrays = {}
        with sharing_threads():
            for name in self.hourly.fields:
                arrays[name] = self.compute_day(name, hours)
                # Unlike species, pollutants share no map, so the next one can take this one's memory.
                for source in () if self.hourly.output.mechanism else self.hourly.emissions.annual:
                    source.map_cache.clear()
        return arrays


class Cadastre:
    """The emissions of one case on one grid. Get one from `cadastre.build` or `cadastre.run`.

    Examples
    --------
    >>> result = cadastre.build("case.toml")
    >>> nox_kg = result.annual()["NOx"].sum("sector")
    """

    def __init__(self, emissions: Emissions, inputs: object = None) -> None:
        # Holding `inputs` keeps a mapping's temporary files, which the weather is read from hour by hour.
        self._emissions, self._inputs = emissions, inputs

    def __repr__(self) -> str:
        context = self._emissions.context
        size = f"{context.grid.nx} × {context.grid.ny} cells, {context.period.length_h} hours"
        return f"<Cadastre {context.title!r}: {size}; {listing(self._emissions.pollutants)}>"

    def _dataset(self, subject: str, fields: dict[str, Any], axes: dict[str, Any]) -> "xr.Dataset":
        with loading():
            import xarray as xr

        context = self._emissions.context
        dataset = xr.Dataset(
            _variables(fields),
            _variables({**cf.grid_variables(context.grid), **axes}),
            cf.provenance(context, subject),
        )
        for variable in dataset.variables.values():
            variable.attrs.pop("coordinates", None)  # xarray writes this one itself
        return dataset

    def annual(self) -> "xr.Dataset":
        """The inventories' annual maps, as in `annual.nc`.

        Returns
        -------
        xarray.Dataset
            A variable per pollutant over (sector, y, x), in kg per cell in the year.

        Examples
        --------
        >>> result.annual()["NOx"].sel(sector="F").plot()
        """
        sectors = accounts.annual_sectors(self._emissions)
        fields = {
            cf.variable_name(name): (
                accounts.ANNUAL_DIMENSIONS,
                accounts.annual_maps(self._emissions, name, sectors),
                attributes,
            )
            for name, attributes in accounts.annual_attributes(self._emissions).items()
        }
        return self._dataset("annual emissions", fields, {"sector": sectors})

    def hourly(
        self,
        *,
        hours: int | None = None,
        by_sector: bool = False,
        layer_tops: list[float] | None = None,
        mechanism: str | None = None,
        lazy: bool = False,
    ) -> "xr.Dataset":
        """The hourly fluxes of all sources, as in the daily NetCDF files.

        Parameters
        ----------
        hours
            How many of the period's first hours; all by default.
        by_sector
            Adds the axis `sector`.
        layer_tops
            Adds the axis `level`; in m above ground.
        mechanism
            Gives the species of this mechanism, such as "melchior2", in place of pollutants.
        lazy
            Gives Dask arrays with a chunk per day, computed only when asked for.

        Returns
        -------
        xarray.Dataset
            A variable per pollutant over (time, y, x), in kg m-2 s-1. A value stamped 10:00 is the mean
            from 10:00 to 11:00 UTC.

        Examples
        --------
        >>> first_day = result.hourly(hours=24)
        """
        try:
            output = NetcdfOutput.model_validate(
                {"format": "netcdf", "by_sector": by_sector, "layer_tops": layer_tops, "mechanism": mechanism}
            )
        except ValidationError as error:
            raise InputError(error.errors()[0]["msg"]) from None
        context = self._emissions.context
        if not context.dated:
            raise InputError("The case has no [period], so it has no hours. Add one.")
        if hours is not None and not 1 <= hours <= context.period.length_h:
            raise InputError(f"`hours` must be from 1 to the period's {context.period.length_h}.")
        hourly, stamps = HourlyFields(self._emissions, output), context.period.hours[:hours]
        days = _Days(hourly, self._inputs)
        arrays = _lazily(days, stamps) if lazy else days.compute_all(stamps)
        fields = {
            name: (hourly.dimensions, arrays[name], field.attributes) for name, field in hourly.fields.items()
        }
        axes = {"time": stamps.astype("datetime64[ns]"), **hourly.level_variables()}
        return self._dataset(
            "hourly emissions", fields, axes | ({"sector": hourly.sectors} if by_sector else {})
        )

    def balance(self, *, counts: bool = False) -> pd.DataFrame:
        """Where each kilogram of the inventories went, as in `balance.csv`.

        Parameters
        ----------
        counts
            Gives the balance of particle counts instead, as in `balance_number.csv`.

        Returns
        -------
        pandas.DataFrame
            By inventory, sector and pollutant, in kg a year: input + scaled = excluded + gridded + outside.

        Examples
        --------
        >>> result.balance().groupby("pollutant")["gridded_kg"].sum()
        """
        return accounts.balance_table(self._emissions, counts)

    def period_totals(self, *, counts: bool = False) -> pd.DataFrame:
        """The totals of the sources computed hour by hour, as in `period_totals.csv`.

        Parameters
        ----------
        counts
            Gives particle counts instead of masses.

        Returns
        -------
        pandas.DataFrame
            By source, sector and pollutant, in kg over the period.

        Examples
        --------
        >>> result.period_totals().groupby("source")["gridded_kg"].sum()
        """
        return accounts.totals_table(self._emissions, counts)

    def deposition(self, *, hourly: bool = False) -> "xr.Dataset":
        """The fields of the case's deposition output; without one, the default velocities.

        Parameters
        ----------
        hourly
            Gives each hour, in place of the period's means and totals.

        Returns
        -------
        xarray.Dataset
            Velocities and fluxes, each with its `units`.

        Examples
        --------
        >>> fields = result.deposition(hourly=True)
        """
        from cadastre.writers.deposition import deposition_of

        axes = {"time": self._emissions.context.period.hours.astype("datetime64[ns]")} if hourly else {}
        return self._dataset("deposition", deposition_of(self._emissions).variables(hourly), axes)

    def deposition_totals(self) -> pd.DataFrame:
        """The deposition output's totals by territory.

        Returns
        -------
        pandas.DataFrame
            As the output's table, over the period; each column's name gives its unit.

        Examples
        --------
        >>> totals = result.deposition_totals()
        """
        from cadastre.writers.deposition import deposition_of

        return deposition_of(self._emissions).totals()

    def notes(self) -> pd.DataFrame:
        """Every warning, fallback, filled gap and weak default, as in `notes.csv`.

        Returns
        -------
        pandas.DataFrame
            `kind`, `message`, a stable `code`, and the mass at stake in kg.

        Examples
        --------
        >>> result.notes().query("kind == 'warning'")
        """
        return accounts.notes_table(self._emissions)


def _variables(given: dict[str, Any]) -> dict[str, "xr.Variable"]:
    """From labels, or (dimensions, values, attributes). Left to itself, xarray would load Dask to look at them."""
    import xarray as xr

    found: dict[str, xr.Variable] = {}
    for name, one in given.items():
        dimensions, values, attributes = one if isinstance(one, tuple) else ((name,), np.asarray(one), {})
        if dimensions == (name,) and values.dtype.kind != "U":
            found[name] = xr.IndexVariable(name, pd.Index(values), attributes)
        else:
            found[name] = xr.Variable(dimensions, values, attributes, fastpath=True)
    return found


def _lazily(days: _Days, stamps: Hours) -> dict[str, Any]:
    try:
        import dask
        import dask.array
    except ImportError:
        raise InputError(
            "A lazy dataset needs the `dask` extra. In the project's folder: pip install '.[dask]'"
        ) from None

    hourly, shared = days.hourly, dask.delayed(days, traverse=False)
    ny, nx = hourly.emissions.context.grid.shape
    sizes = {"sector": len(hourly.sectors), "level": hourly.levels, "y": ny, "x": nx}

    def chunk(name: str, hours: Hours) -> Any:
        shape = tuple(sizes.get(axis, len(hours)) for axis in hourly.dimensions)
        return dask.array.from_delayed(shared.compute_day(name, hours), shape, np.float32)

    axis = hourly.dimensions.index("time")
    return {
        name: dask.array.concatenate([chunk(name, hours) for hours in split_days(stamps)], axis)
        for name in hourly.fields
    }
