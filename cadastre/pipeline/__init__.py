"""From a case to an output folder."""

from cadastre.core.startup import load_scipy

load_scipy()
