"""Kernels that multiply the cadastre's factors together."""

import numpy as np

from cadastre.core.arrays import Array, Floats, Integers, Singles
from cadastre.core.kernels import sized_kernel

# A tile of every map stays in the processor's cache while all the hours use it.
_TILE = 4096


@sized_kernel()
def add_rows(starts: Array, columns: Array, values: Floats, amounts: Floats, total: Floats) -> None:
    """total += amounts @ a sparse matrix."""
    for row in range(len(amounts)):
        amount = amounts[row]
        if amount != 0:
            for index in range(starts[row], starts[row + 1]):
                cell = np.uint64(columns[index])  # which spares the check for a negative position
                total[cell] += amount * values[index]


@sized_kernel()
def drain_per_area(total: Floats, area_m2: Floats, out: Singles) -> None:
    """out = total / area, leaving `total` at zero for the next map."""
    for cell in range(len(out)):
        out[cell] = total[cell] / area_m2[cell]
        total[cell] = 0


@sized_kernel()
def add_by_cell(
    start: int, stop: int, flux: Singles, shares: Singles, column: Integers, heights: Singles, out: Singles
) -> None:
    """out[hour, level, cell] += flux[cell] × shares[hour, column[cell]] × heights[level, cell].

    `heights` has a single column if all cells are alike.
    """
    hourly = np.empty(_TILE, dtype=np.float32)
    for first in range(start, stop, _TILE):
        last = min(first + _TILE, stop)
        for hour in range(len(shares)):
            for cell in range(first, last):
                hourly[cell - first] = flux[cell] * shares[hour, column[cell]]
            for level in range(len(heights)):
                target, share = out[hour, level, first:last], heights[level, 0]
                if heights.shape[1] > 1:
                    for cell in range(len(target)):
                        target[cell] += hourly[cell] * heights[level, first + cell]
                elif share != 0:
                    for cell in range(len(target)):
                        target[cell] += hourly[cell] * share


@sized_kernel(lambda start, stop, maps, slots, factors, out, clear: out.size * len(slots))
def add_products(
    start: int, stop: int, maps: Singles, slots: Integers, factors: Singles, out: Singles, clear: bool
) -> None:
    """out[hour, level] += Σ factors[hour, level, k] × maps[slots[k]], in an order that no block size changes.

    With `clear`, `out` starts from zero. Clearing a tile at a time saves a pass through memory.
    """
    count = len(slots)
    for first in range(start, stop, _TILE):
        last = min(first + _TILE, stop)
        # Four maps to a pass over the output. Past the last map, it stands in with a factor of zero.
        for i in range(0, count, 4):
            j, k, m = min(i + 1, count - 1), min(i + 2, count - 1), min(i + 3, count - 1)
            map_i, map_j = maps[slots[i], first:last], maps[slots[j], first:last]
            map_k, map_m = maps[slots[k], first:last], maps[slots[m], first:last]
            for hour in range(factors.shape[0]):
                for level in range(factors.shape[1]):
                    target, by_map = out[hour, level, first:last], factors[hour, level]
                    a, b = by_map[i], by_map[j] * np.float32(j > i)
                    c, d = by_map[k] * np.float32(k > j), by_map[m] * np.float32(m > k)
                    if clear and count == 1:
                        for cell in range(len(target)):
                            target[cell] = np.float32(0) + a * map_i[cell]
                        continue
                    if clear and i == 0:
                        target[:] = 0
                    if a != 0 or b != 0 or c != 0 or d != 0:
                        for cell in range(len(target)):
                            half = target[cell] + a * map_i[cell] + b * map_j[cell]
                            target[cell] = half + c * map_k[cell] + d * map_m[cell]
