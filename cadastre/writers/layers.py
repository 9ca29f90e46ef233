"""Adds a layer to a GeoPackage, and makes sure that it arrived."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio

from cadastre.core.system import release_memory


def add_layer(path: Path, layer: str, frame: pd.DataFrame, indexed: bool, **options: Any) -> None:
    pyogrio.write_dataframe(
        frame, path, layer=layer, driver="GPKG", SPATIAL_INDEX="YES" if indexed else "NO", **options
    )
    release_memory()
    # GDAL finishes a layer while closing it, and a full disk then goes unreported.
    found = pyogrio.read_info(path, layer=layer)
    lacks_index = indexed and found["geometry_type"] and not found["capabilities"]["fast_spatial_filter"]
    if found["features"] != len(frame) or lacks_index:
        raise OSError(f"the layer {layer} is incomplete")
