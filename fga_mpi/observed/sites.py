"""Look up the input's receivers and sources by the codes or the positions that a trace's header gives."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fga_mpi.arrays import Vector
from fga_mpi.errors import InputError
from fga_mpi.export import names
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.projection import to_flat
from fga_mpi.observed.orient import current_channels
from fga_mpi.observed.records import Place, RawTrace
from fga_mpi.problem.schema import Model, Receiver

# Positions this close are the same, however many digits a header holds, in m.
_SAME_PLACE = 0.1


class Stations:
    """Receivers by their own codes, and by those that an export gives them."""

    def __init__(self, receivers: Sequence[Receiver]) -> None:
        self.receivers = {receiver.name: receiver for receiver in receivers}
        # The first to claim a set of codes has the better right to it.
        self.by_codes: dict[tuple[str, str, str], str] = {}
        self.unlocated: dict[tuple[str, str], str] = {}  # as the first release exported them, with no location
        for fields in (names.LONG_CODES, names.SAC_CODES, names.SEED_CODES):
            given = zip(
                names.station_codes(receivers, fields), names.station_codes(receivers, fields, False), strict=True
            )
            for receiver, ((network, station), alone) in zip(receivers, given, strict=True):
                for code in (station, fields[1].hashed(receiver.name)):
                    self.by_codes.setdefault((network, code, names.location_code(receiver, fields)), receiver.name)
                self.unlocated.setdefault(alone, receiver.name)
        self.by_station: dict[str, set[str]] = {}
        pairs = [(codes[1], name) for codes, name in self.by_codes.items()]
        for station, name in pairs + [(receiver.station, receiver.name) for receiver in receivers if receiver.channels]:
            self.by_station.setdefault(station.upper(), set()).add(name)

    def find(self, record: RawTrace) -> str:
        """The receiver's name; or NET.STA.LOC, if there is none."""
        exact = self.by_codes.get((record.network, record.station, record.location))
        if record.channel[1:2] == "X" and not record.location:
            exact = exact or self.unlocated.get((record.network, record.station))
        if exact and (record.channel[1:2] == "X" or not self.receivers[exact].channels):
            return exact
        # A network counts against a match only if both sides name one.
        network = record.network.upper() or names.NO_NETWORK
        options = [
            receiver
            for receiver in map(self.receivers.__getitem__, sorted(self.by_station.get(record.station.upper(), ())))
            if network == names.NO_NETWORK or names.own_codes(receiver)[0].upper() in (names.NO_NETWORK, network)
        ]
        # So does a location. Of a sensor that has moved, the epoch tells the place.
        located = [receiver for receiver in options if record.location in _locations(receiver)]
        options = located or [r for r in options if not record.location or _locations(r) == {""}]
        if len(options) > 1:
            options = [r for r in options if current_channels(r.channels, record)] or options
        if len(options) > 1 and exact and not all(receiver.channels for receiver in options):
            return exact
        if len(options) > 1:
            raise InputError(
                f"{record.label}: could be receiver {options[0].name!r} or {options[1].name!r}. "
                "Set its network and its location code."
            )
        return options[0].name if options else ".".join(filter(None, (record.network, record.station, record.location)))


def _locations(receiver: Receiver) -> set[str]:
    return {receiver.location, *(channel.location for channel in receiver.channels)}


class Sites:
    """Named positions in a model."""

    def __init__(self, model: Model, positions: dict[str, Vector]) -> None:
        self.model, self.positions, self.names = model, positions, list(positions)
        self.found: dict[Place, list[str]] = {}

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(to_cartesian(self.model.radius, np.reshape(list(self.positions.values()), (-1, 3))))

    def comparable(self, place: Place) -> bool:
        return bool(self.model.radius or self.model.origin) if place.degrees else not self.model.radius

    def near(self, place: Place) -> list[str]:
        """The nearest of them, in order, if they lie as close as the header can tell."""
        if not (self.names and self.comparable(place)):
            return []
        if place not in self.found:
            position = place.position
            if place.degrees and self.model.origin and not self.model.radius:
                position = (*to_flat(self.model.origin, *position[:2]), position[2])
            point = to_cartesian(self.model.radius, position)
            reach = min(max(place.resolution, _SAME_PLACE), self._tree.query(point)[0] + 1e-6)
            self.found[place] = [self.names[k] for k in sorted(self._tree.query_ball_point(point, reach))]
        return self.found[place]
