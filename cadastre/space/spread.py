"""One proxy over the zones of an inventory, completed where it ends."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cadastre.core.arrays import Array, Floats, Integers
from cadastre.core.shares import ratio
from cadastre.space.measures import measure
from cadastre.space.proxy import Proxy
from cadastre.space.zone_overlay import ZoneOverlay

# Less of a zone than this is a sliver along the proxy's edge, for which its mean density will do.
_SLIVER = 1e-3


@dataclass(frozen=True, eq=False)
class Filling:
    """How a proxy is continued past its edge: by its successor, or else evenly. Arrays run over the zones."""

    proxy: Proxy
    # What a unit of the successor, and a m², count for on unseen ground. One of the two is zero.
    per_successor: Floats
    per_m2: Floats
    successor: "Filling | None"

    def weights(self, overlay: ZoneOverlay, zone: Integers) -> sparse.csr_array:
        """(shape, cell + 1): the completed proxy over shapes that each lie in one zone."""
        weight, unseen_m2 = measure(self.proxy, overlay)
        weight = weight + _rows_times(self.per_m2[zone], unseen_m2)
        handed = self.per_successor[zone] > 0
        if self.successor is not None and handed.any():
            following = _rows_times(handed, self.successor.weights(overlay, zone))
            beyond = _on_unseen_ground(following, unseen_m2, self.proxy, self.successor, overlay, zone)
            weight = weight + _rows_times(self.per_successor[zone], beyond)
        return weight.tocsr()


@dataclass(frozen=True, eq=False)
class Spread:
    filling: Filling
    # (part, cell + 1), each row summing to 1 or to 0.
    shares: sparse.csr_array
    part_totals: Floats
    # By zone: the completed total; the share of it on unseen ground; the share of the area that is unseen.
    totals: Floats
    beyond: Floats
    unseen: Floats


def _rows_times(factors: Array, matrix: sparse.csr_array) -> sparse.csr_array:
    return (sparse.diags_array(factors.astype(np.float64)) @ matrix).tocsr()


def _by_area(
    following: sparse.csr_array, unseen_m2: sparse.csr_array, overlay: ZoneOverlay
) -> sparse.csr_array:
    """What lies on unseen ground, taking it as even within each cell."""
    seen = (overlay.sizes - unseen_m2).multiply(_inverse(overlay.sizes))
    beyond = (following - following.multiply(seen)).tocsr()
    beyond.data[beyond.data < 0] = 0
    return beyond


def _inverse(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((1 / matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _on_unseen_ground(
    following: sparse.csr_array,
    unseen_m2: sparse.csr_array,
    proxy: Proxy,
    successor: Filling,
    overlay: ZoneOverlay,
    zone: Integers,
) -> sparse.csr_array:
    """The part of `following`, the successor's weights, that lies past the edge of `proxy`."""
    beyond = _by_area(following, unseen_m2, overlay)
    outside_m2, unseen_outside_m2, outside, guessed = (
        matrix[:, [-1]].toarray().ravel() for matrix in (overlay.sizes, unseen_m2, following, beyond)
    )
    # All that is outside the grid is one column. Where the edge runs through it, a coarse grid over the whole
    # shape tells how much lies on each side.
    astride = (unseen_outside_m2 > _SLIVER * outside_m2) & (unseen_outside_m2 < (1 - _SLIVER) * outside_m2)
    rows = np.flatnonzero(astride & (outside > 0))
    if not len(rows):
        return beyond
    whole = overlay.on_covering_grid(rows)
    weights = successor.weights(whole, zone[rows])
    share = ratio(_by_area(weights, measure(proxy, whole).unseen_m2, whole).sum(axis=1), weights.sum(axis=1))
    on_grid = beyond.sum(axis=1)[rows] - guessed[rows]
    found = np.clip(share * following.sum(axis=1)[rows] - on_grid, 0, outside[rows])
    last = np.full(len(rows), beyond.shape[1] - 1)
    return (beyond + sparse.csr_array((found - guessed[rows], (rows, last)), shape=beyond.shape)).tocsr()


class Spreads:
    """Works out the spread of each proxy once. `zone` gives the zone of each of the overlay's shapes."""

    def __init__(self, overlay: ZoneOverlay, zone: Integers, zone_count: int) -> None:
        self.overlay, self._zone, self._zone_count = overlay, zone, zone_count
        self._found: dict[str, Spread] = {}

    @property
    def proxies(self) -> list[Proxy]:
        """Those measured so far."""
        return [spread.filling.proxy for spread in self._found.values()]

    def by_zone(self, values: Array) -> Floats:
        return np.bincount(self._zone, values, self._zone_count).astype(np.float64)

    def _sum(self, matrix: sparse.csr_array) -> Floats:
        return self.by_zone(matrix.sum(axis=1))

    def of(self, proxy: Proxy) -> Spread:
        if proxy.key not in self._found:
            self._found[proxy.key] = self._spread(proxy)
        return self._found[proxy.key]

    def _spread(self, proxy: Proxy) -> Spread:
        """Seen and unseen ground share a zone as they share the successor, which also spreads the unseen part."""
        weight, unseen_m2 = measure(proxy, self.overlay)
        seen, zone, successor = self._sum(weight), self._zone, None
        unseen, per_successor, per_m2 = np.zeros((3, self._zone_count))
        if unseen_m2.nnz:
            area_m2 = self._sum(self.overlay.sizes)
            unseen = self._sum(unseen_m2) / area_m2
            handed = (unseen > _SLIVER) & (seen > 0)
            if proxy.successor is not None and handed.any():
                following = self.of(proxy.successor)
                successor, handed = following.filling, handed & (following.totals > 0)
                weights = _rows_times(following.part_totals * handed[zone], following.shares)
                beyond = _on_unseen_ground(weights, unseen_m2, proxy, successor, self.overlay, zone)
                within = np.maximum(following.totals - self._sum(beyond), 1e-9 * following.totals)
                per_successor = ratio(seen * handed, within)
                weight = weight + _rows_times(per_successor[zone], beyond)
            per_m2 = ratio(seen * (per_successor == 0) * (unseen < 1 - 1e-6), area_m2 * (1 - unseen))
            weight = weight + _rows_times(per_m2[zone], unseen_m2)
        part_totals = weight.sum(axis=1)
        shares = weight.tocsr(copy=True)
        shares.data /= np.repeat(np.where(part_totals > 0, part_totals, 1.0), np.diff(shares.indptr))
        totals, filling = self.by_zone(part_totals), Filling(proxy, per_successor, per_m2, successor)
        return Spread(filling, shares, part_totals, totals, ratio(totals - seen, totals), unseen)

    def network_shares(self, proxy: Proxy, road_share: float) -> Floats:
        """By zone, the share of traffic on a network of main roads, which carries `road_share` of it in all.

        The fallback stands for the minor roads. A village beside a motorway so has most of its traffic on that.
        """
        main = self.of(proxy)
        minor = self.of(next(link for link in proxy.chain() if link is not proxy and link.kind != "missing"))
        on_main = main.totals * (1 - main.beyond)
        on_minor = minor.totals * (1 - np.where(main.totals > 0, main.beyond, main.unseen))
        known = on_minor > 0
        if not on_main[known].any():
            return np.full(self._zone_count, road_share)
        on_minor *= on_main[known].sum() / on_minor.sum() * (1 - road_share) / road_share
        return np.where(known, ratio(on_main, on_main + on_minor), road_share)
