"""Shares: of a whole that may be nothing, and as users give them."""

import numpy as np

from cadastre.core.arrays import Array, Floats
from cadastre.core.errors import InputError


def ratio(above: Array | float, below: Array, otherwise: float = 0.0) -> Floats:
    """`above / below`, and `otherwise` wherever `below` is not positive."""
    found: Floats = np.full(np.broadcast_shapes(np.shape(above), below.shape), otherwise)
    np.divide(above, below, out=found, where=below > 0)
    return found


def rescaled_shares(shares: Array, where: str) -> Floats:
    """Shares that sum to within 1 % of 1, rescaled to it; any others are refused."""
    values = np.asarray(shares, dtype=np.float64)
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{where}: a share is negative or missing. Give fractions between 0 and 1.")
    total = values.sum()
    if abs(total - 1) > 0.01 + 1e-12:
        raise InputError(f"{where}: the shares add up to {total:.4g}. They must add up to 1, within 1 %.")
    rescaled: Floats = values / total
    return rescaled
