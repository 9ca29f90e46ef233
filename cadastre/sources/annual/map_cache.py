"""Annual maps that are kept from one block of hours to the next."""

import threading
from collections.abc import Hashable, Sequence

import numpy as np

from cadastre.core.arrays import Singles

# Past this size, the maps are dropped and made again when they are needed.
_MOST_BYTES = 600_000_000
_MOST_MAPS = 10_000


class MapCache:
    """Float32 maps in one array, which the kernels read by slot. The sources on one grid share it."""

    def __init__(self, cell_count: int) -> None:
        self.lock = threading.Lock()
        self.maps: Singles = np.empty((0, cell_count), dtype=np.float32)
        self.slots: dict[Hashable, int] = {}

    def __reduce__(self) -> tuple[type, tuple[int]]:
        """A worker starts with an empty one."""
        return MapCache, (self.maps.shape[1],)

    def clear(self) -> None:
        with self.lock:
            self.slots = {}

    def make_room(self, keys: Sequence[Hashable]) -> None:
        """Empty the cache if these maps would not fit beside those that it holds."""
        if len(self.slots.keys() | keys) > len(self.maps):
            cell_count, self.slots = self.maps.shape[1], {}
            capacity = max(len(keys), min(_MOST_BYTES // (4 * cell_count), _MOST_MAPS))
            # Pages that are never written take no memory.
            self.maps = np.empty((capacity, cell_count), dtype=np.float32)
