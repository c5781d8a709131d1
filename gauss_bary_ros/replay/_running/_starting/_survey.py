"""What a bag shows of its topics: when their messages come, with which stamps, in which frames."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from gauss_bary_ros.fusion import InputError, InputSettings
from gauss_bary_ros.messages import fix_place, frame_name, input_stamp, read_stamp, ros_type_of

from ..._bags._bag import Bag
from .._playback import Playback
from .._wiring import Wiring

_PREFERRED_FRAMES = ("map", "odom")  # the two that REP 105 fixes to the world
_EMPTY = -1  # stands for the id in a message with no track


@dataclass
class Stream:
    """The times of a topic's messages, in nanoseconds."""

    arrivals: list[int] = field(default_factory=list)
    stamps: list[int] = field(default_factory=list)
    frames: Counter[str] = field(default_factory=Counter)
    sole_ids: list[int] = field(default_factory=list)
    """The id in each message, until the first that has several tracks or one without an id."""

    @property
    def frame(self) -> str:
        return max(self.frames, key=self.frames.__getitem__, default="")

    @property
    def takes_turns(self) -> bool:
        """Whether each message has one object, and objects often return after another one."""
        ids = [one for one in self.sole_ids if one != _EMPTY]
        changes = sum(before != after for before, after in pairwise(ids))
        returns = changes - (len(set(ids)) - 1)
        return len(self.sole_ids) == len(self.stamps) and returns > max(2, len(ids) / 10)


class Survey:
    """Arrivals are on the bag's /clock if replay would follow that, and else as recorded."""

    def __init__(self, bag: Bag, wiring: Wiring, progress: bool) -> None:
        sources = wiring.settings.inputs
        self.inputs = {source.name: Stream() for source in sources}
        self.transforms = Stream()
        """Those that move."""
        self.first_fix: tuple[float, float, float] | None = None
        self._wiring = wiring
        self._parents: dict[str, str] = {}
        self._moving: set[str] = set()
        self._first_corrections: dict[str, Any] = {}
        self._corrected: set[str] = set()
        playback = Playback(bag, wiring.input_topics, inputs=sources)
        self.clock = playback.clock
        for now, record, message in playback.play(wiring.topics, progress=progress):
            arrival = now if self.clock == "topic" else record.time
            for source in (source for source in sources if source.topic == record.topic):
                self._add_message(source, message, arrival)
            for link in message.transforms if record.topic in wiring.transforms else ():
                self._add_link(link, arrival, is_static=record.topic.endswith("_static"))

    def common_frame(self) -> str:
        """The frame to fuse in: one fixed to the world above most inputs, if there is one."""
        lineages = [self._lineage(stream.frame) for stream in self.inputs.values() if stream.frame]
        roots = Counter(lineage[-1] for lineage in lineages)
        root = max(roots, key=roots.__getitem__, default="")
        above = {frame for lineage in lineages if lineage[-1] == root for frame in lineage}
        return next((frame for frame in _PREFERRED_FRAMES if frame in above), root)

    def are_connected(self, one: str, other: str) -> bool:
        return self._lineage(one)[-1] == self._lineage(other)[-1]

    def is_on_the_vehicle(self, frame: str) -> bool:
        """Whether /tf shows the frame to move, other than by a localiser's corrections."""
        return bool(self._moving.intersection(self._lineage(frame)))

    def correction_between(self, frame: str, above: str) -> tuple[str, str] | None:
        """The parent and child of a link from `above` to `frame` that a localiser keeps moving."""
        lineage = self._lineage(frame)
        below = lineage[: lineage.index(above)] if above in lineage else []
        return next(((self._parents[one], one) for one in below if one in self._corrected), None)

    def _add_message(self, source: InputSettings, message: Any, arrival: int) -> None:
        if (stamp := input_stamp(source, message)) is None:
            return
        stream = self.inputs[source.name]
        if source.type == "navsat_fix":  # Its frame is the antenna's, not one to fuse in.
            self.first_fix = self.first_fix or fix_place(message)
        else:
            stream.frames.update(filter(None, [frame_name(message.header.frame_id)]))
        if self._wiring.settings.mode == "fuse" and len(stream.sole_ids) == len(stream.stamps):
            stream.sole_ids += self._sole_id(source, message)
        stream.arrivals.append(arrival)
        stream.stamps.append(stamp)

    def _sole_id(self, source: InputSettings, message: Any) -> list[int]:
        try:
            tracks = self._wiring.read(source.topic, ros_type_of(source), message)
        except InputError:
            return [_EMPTY]
        return [] if len(tracks) > 1 else tracks.ids.tolist() if len(tracks) else [_EMPTY]

    def _add_link(self, link: Any, arrival: int, is_static: bool) -> None:
        child = frame_name(link.child_frame_id)
        self._parents[child] = frame_name(link.header.frame_id)
        if is_static:
            return
        # A localiser's corrections are no motion, and are dated ahead on purpose.
        if child.rpartition("/")[2] in _PREFERRED_FRAMES:
            if self._first_corrections.setdefault(child, link.transform) != link.transform:
                self._corrected.add(child)
        else:
            self._moving.add(child)
            self.transforms.arrivals.append(arrival)
            self.transforms.stamps.append(read_stamp(link.header))

    def _lineage(self, frame: str) -> list[str]:
        frames = [frame]
        while self._parents.get(frames[-1], frame) not in frames:
            frames.append(self._parents[frames[-1]])
        return frames
