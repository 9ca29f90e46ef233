"""Pollutants that are part of another: BC and OC of PM2.5, VOC groups of NMVOC, NO2 of NOx.

Where an inventory gives a part and its whole, the whole is cut place by place into streams that the tables no
longer split. A part given alone is written as it is. A part that some other whole already holds is left out.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cadastre.core.arrays import Array, Floats
from cadastre.core.language import Text
from cadastre.core.shares import ratio
from cadastre.core.source import Stream
from cadastre.sources.annual.source import AnnualSource
from cadastre.sources.annual.term import Term
from cadastre.sources.emissions import Emissions
from cadastre.speciation.rest_steps import with_rest_steps

PARTS = "profiles/speciation/parts"
# A stream's compound starts so when it is what the named constituents leave, or a part of the named whole.
REST, WITHIN = "less ", "within "
# Its groups may add up to more: a fire inventory's total often lacks the oxygenated ones.
_OPEN_WHOLE = "NMVOC"
_NEARLY_ALL_GROUPS = 23
_ROUNDING = 1e-6

_Placed = tuple[AnnualSource, Term]


class Part(NamedTuple):
    """A kilogram of the pollutant is `factor` kg of a constituent of `whole`."""

    whole: str
    constituent: str
    factor: float
    sets_split: bool


class ReportedParts:
    """The emissions with each whole cut by its reported parts, so that no mass is in two streams.

    `matter_per_carbon` replaces the table's ratio of organic matter to carbon, for a model that has its own.
    """

    def __init__(self, emissions: Emissions, matter_per_carbon: float | None = None) -> None:
        self._original, self._context = emissions, emissions.context
        self._table = self._context.tables.load(PARTS)
        self._parts: dict[str, list[Part]] = defaultdict(list)
        for row in self._table.itertuples():
            factor = (matter_per_carbon if row.constituent == "OM" else None) or row.factor
            self._parts[row.pollutant.casefold()].append(
                Part(row.whole, row.constituent, factor, bool(row.sets_split))
            )
        self._terms = {source: list(source.terms) for source in emissions.annual if source.kind != "beyond"}
        self._setters: dict[str, None] = {}
        self._excess_kg: dict[tuple[str, str], float] = defaultdict(float)
        # By stream of a computed source: the shares of its constituents that the source's own parts give.
        self._computed: dict[Stream, dict[str, float]] = defaultdict(dict)
        self.emissions = self._cut_all() if any(map(self.part_of, emissions.streams)) else emissions

    def part_of(self, stream: Stream) -> Part | None:
        """What the stream is a constituent of, if anything. Vegetation's compounds have splits of their own."""
        parts = self._parts.get(stream.pollutant.casefold())
        if not parts or self._original.process_of(stream._replace(compound="")) == "vegetation":
            return None
        return None if stream.origin == "vegetation" else parts[-1]

    def fixed_shares(self, stream: Stream) -> Mapping[str, float]:
        """The constituents whose shares of the stream are known, and not for a table to give."""
        if stream.origin != "inventory":
            return self._computed.get(stream, {})
        if stream.compound.startswith(REST):
            return dict.fromkeys(stream.compound.removeprefix(REST).split(), 0.0)
        return {stream.compound: 1.0} if stream.compound else {}

    def holder_of(self, stream: Stream) -> str:
        """The pollutant that already holds this stream's mass, or ''."""
        if stream.origin == "inventory":
            return stream.compound.removeprefix(WITHIN) if stream.compound.startswith(WITHIN) else ""
        part = self.part_of(stream)
        return part.whole if part and stream._replace(pollutant=part.whole) in self._original.streams else ""

    def sets_split(self, stream: Stream) -> bool:
        """Whether a computed stream is in the files through the split of its whole."""
        part = self.part_of(stream)
        return bool(
            part and part.constituent in self._computed.get(stream._replace(pollutant=part.whole), ())
        )

    def _cut_all(self) -> Emissions:
        self._leave_within(last=False)
        for sources in _sharing_places(self._terms):
            by_stream: dict[Stream, list[_Placed]] = defaultdict(list)
            for source, term in self._placed(sources):
                part = self.part_of(term.stream)
                if not part or part.sets_split:
                    by_stream[term.stream._replace(pollutant=part.whole) if part else term.stream].append(
                        (source, term)
                    )
            for stream, members in by_stream.items():
                wholes = [member for member in members if member[1].stream == stream]
                if 0 < len(wholes) < len(members):
                    self._cut(wholes, [member for member in members if member not in wholes])
        self._leave_within(last=True)
        self._settle_lone_parts()
        self._share_computed()
        self._report()
        # What lies beyond the grid keeps no stream alive that has been cut on it.
        placed = {term.stream for source in self._terms for term in source.terms}
        annual = [
            replace(
                one, terms=self._terms.get(one, [term for term in one.terms if term.stream not in placed])
            )
            for one in self._original.annual
        ]
        return replace(self._original, annual=annual)

    def _placed(self, sources: Iterable[AnnualSource]) -> list[_Placed]:
        return [
            (source, term) for source in sources for term in self._terms[source] if not term.stream.compound
        ]

    def _swap(self, source: AnnualSource, old: Term, new: Iterable[tuple[Term, Stream, Array]]) -> None:
        """Replace a term by shares of terms, each under a stream."""
        self._terms[source].remove(old)
        self._terms[source] += [
            replace(term, stream=stream, read=term.read * share, amount=term.amount * share)
            for term, stream, share in new
            if (term.amount * share).any()
        ]

    def _cut(self, wholes: Sequence[_Placed], members: Sequence[_Placed]) -> None:
        count, stream = len(wholes[0][0].places), wholes[0][1].stream
        whole_kg, whole_read = np.zeros((2, count))
        for _, term in wholes:
            whole_kg[term.places] += term.amount
            whole_read[term.places] += term.read
        left_kg, reported = whole_kg.copy(), np.zeros(count, bool)
        shares: dict[str, Floats] = defaultdict(lambda: np.zeros(count))
        stepped: list[Term] = []
        # Alphabetical, so that soot is served before organic matter.
        parts = [(part, source, term) for source, term in members if (part := self.part_of(term.stream))]
        for part, source, term in sorted(parts, key=lambda one: one[0].constituent):
            at = term.places
            # A scenario on the whole alone carries its parts along.
            kg = np.where(term.amount == term.read, term.read * ratio(whole_kg, whole_read)[at], term.amount)
            kg = kg * part.factor * (whole_read[at] > 0)
            taken = kg if stream.pollutant == _OPEN_WHOLE else np.minimum(kg, left_kg[at])
            self._excess_kg[stream.pollutant, stream.sector] += float(
                (kg - taken) @ source.share_on_grid(term)
            )
            left_kg[at] = np.maximum(left_kg[at] - taken, 0)
            # An empty cell of a gridded file is a zero, but a missing row of a table is no data.
            reported[slice(None) if source.inventory.gridded else at] = True
            kept: list[tuple[Term, Stream, Array]] = [(term, term.stream, whole_read[at] <= 0)]
            if term.steps is None and all(whole.steps is None for _, whole in wholes):
                shares[part.constituent][at] += ratio(taken, whole_kg[at])
            else:  # it keeps its own months
                kept.append((term, stream._replace(compound=part.constituent), ratio(taken, term.amount)))
                stepped.append(replace(term, amount=taken))
            self._swap(source, term, kept)
            self._setters[term.stream.pollutant] = None
        rest = ratio(left_kg, whole_kg)
        rest[rest < _ROUNDING] = 0
        names = " ".join(sorted({part.constituent for part, _, _ in parts}))
        shares[""], rest = rest * ~reported, rest * reported
        for source, term in wholes:
            cut = [
                (term, stream._replace(compound=name), share[term.places]) for name, share in shares.items()
            ]
            timed = with_rest_steps(term, stepped, rest[term.places]) if len(wholes) == 1 else term
            self._swap(
                source, term, [*cut, (timed, stream._replace(compound=REST + names), rest[term.places])]
            )

    def _leave_within(self, last: bool) -> None:
        """Mark the parts that lie where a whole of a related sector does. A last row names the widest whole."""
        covers, masks = self._context.sectors.covers, dict[tuple[str, ...], Array]()
        wholes: dict[tuple[str, str], list[_Placed]] = defaultdict(list)
        for source in self._terms:
            for term in source.terms:
                wholes[source.kind, term.stream.pollutant.casefold()].append((source, term))
        for source, term in self._placed(self._terms):
            rows = self._parts[term.stream.pollutant.casefold()] if self.part_of(term.stream) else []
            sector = term.stream.sector
            for part in rows[-1:] if last else rows[:-1]:
                related = [
                    (holder, whole)
                    for holder, whole in wholes[source.kind, part.whole.casefold()]
                    if (covers(sector, whole.stream.sector) or covers(whole.stream.sector, sector))
                    # Place by place, these two have been compared already.
                    and not (
                        part.sets_split and whole.stream.sector == sector and _same_places(holder, source)
                    )
                ]
                if related:
                    key = (source.name, source.kind, sector, part.whole)
                    if key not in masks:
                        masks[key] = np.any(
                            [one.onto_grid(whole, whole.read) > 0 for one, whole in related], axis=0
                        )
                    matrix = source.matrix(term)
                    held = ratio(matrix @ masks[key], matrix @ np.ones(len(masks[key])))
                    within = term.stream._replace(compound=WITHIN + part.whole)
                    self._swap(source, term, [(term, term.stream, 1 - held), (term, within, held)])
                    break

    def _settle_lone_parts(self) -> None:
        """Say what the files then lack. Beside PM10, carbon counts as its PM2.5, so as not to be coarse too."""
        lone: dict[str, dict[str, None]] = defaultdict(dict)
        for source, term in self._placed(self._terms):
            if part := self.part_of(term.stream):
                lone[part.whole][term.stream.pollutant] = None
                if part.whole == "PM25" and term.stream._replace(pollutant="PM10") in self._original.streams:
                    fine = term.stream._replace(pollutant=part.whole, compound=part.constituent)
                    self._swap(source, term, [(term, fine, np.array(part.factor))])
        for whole, names in lone.items():
            if whole != _OPEN_WHOLE or len(names) < _NEARLY_ALL_GROUPS:
                text = Text(
                    "{parts} are given in places without {whole}. They are written as they are, and the rest of "
                    "{whole} is missing there.",
                    parts=names,
                    whole=whole,
                )
                self._context.run_log.note("gap", "parts-without-whole", text)

    def _share_computed(self) -> None:
        for source in self._original.computed:
            parts = {one: part for one in source.streams if (part := self.part_of(one)) and part.sets_split}
            totals_kg: dict[Stream, float] = defaultdict(float)
            for day in self._context.period.days() if parts else ():
                for stream, mass_kg in source.totals_kg(day).items():
                    totals_kg[stream] += mass_kg
            for stream, part in sorted(parts.items(), key=lambda pair: pair[1].constituent):
                whole = stream._replace(pollutant=part.whole)
                if totals_kg[whole] > 0:
                    shares = self._computed[whole]
                    share = part.factor * totals_kg[stream] / totals_kg[whole]
                    shares[part.constituent] = min(share, 1 - sum(shares.values()))
                    self._setters[stream.pollutant] = None

    def _report(self) -> None:
        note, names = self._context.run_log.note, [name.casefold() for name in self._original.pollutants]
        self._context.tables.credit(PARTS, self._table[self._table["pollutant"].str.casefold().isin(names)])
        if self._setters:
            text = Text(
                "The sources' own {parts:30} set the split of the pollutants that hold them, wherever both are given.",
                parts=self._setters,
            )
            note("info", "parts-set-split", text)
        totals_kg = self._original.totals_kg()
        for whole in dict.fromkeys(whole for whole, _ in self._excess_kg):
            excess = {sector: kg for (name, sector), kg in self._excess_kg.items() if name == whole}
            if sum(excess.values()) > _ROUNDING * totals_kg[whole]:
                text = Text(
                    "The reported parts of {whole} exceed it by {tonnes:,.4g} t a year, in sectors {sectors}. The "
                    "files keep the total of {whole}, and lack that excess.",
                    whole=whole,
                    tonnes=sum(excess.values()) / 1000,
                    sectors=sorted(
                        (sector for sector in excess if excess[sector] > 0), key=lambda one: -excess[one]
                    ),
                )
                note("warning", "parts-exceed-whole", text, {whole: sum(excess.values())})


def _same_places(one: AnnualSource, other: AnnualSource) -> bool:
    return one is other or (
        one.kind == other.kind and one.places.equals(other.places) and _same_outlines(one, other)
    )


def _same_outlines(one: AnnualSource, other: AnnualSource) -> bool:
    first, second = one.inventory.zones, other.inventory.zones
    return first is None or second is None or bool(np.allclose(first.total_bounds, second.total_bounds))


def _sharing_places(sources: Iterable[AnnualSource]) -> Iterator[list[AnnualSource]]:
    """Inventories on the same zones count as one: a publisher's files may each be an [[inventory]]."""
    rest = list(sources)
    while rest:
        alike = [source for source in rest if _same_places(rest[0], source)]
        rest = [source for source in rest if source not in alike]
        yield alike
