"""What a bag shows of its topics: when their messages come, with which stamps, in which frames."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from gauss_bary_ros.messages import input_stamp, read_stamp

from ..._bags._bag import Bag
from .._playback import Playback
from .._wiring import Wiring

_PREFERRED_FRAMES = ("map", "odom")  # the two that REP 105 fixes to the world


@dataclass
class Stream:
    """The times of a topic's messages, in nanoseconds."""

    arrivals: list[int] = field(default_factory=list)
    stamps: list[int] = field(default_factory=list)
    frames: Counter[str] = field(default_factory=Counter)

    @property
    def frame(self) -> str:
        return max(self.frames, key=self.frames.__getitem__, default="")


class Survey:
    """Arrivals are on the bag's /clock if replay would follow that, and else as recorded."""

    def __init__(self, bag: Bag, wiring: Wiring, progress: bool) -> None:
        sources = wiring.settings.inputs
        self.inputs = {source.name: Stream() for source in sources}
        self.transforms = Stream()
        """Those that move."""
        self._parents: dict[str, str] = {}
        self._moving: set[str] = set()
        playback = Playback(bag, wiring.input_topics, inputs=sources)
        self.clock = playback.clock
        for now, record, message in playback.play(wiring.topics, progress=progress):
            arrival = now if self.clock == "topic" else record.time
            for source in (source for source in sources if source.topic == record.topic):
                if (stamp := input_stamp(source, message)) is not None:
                    stream = self.inputs[source.name]
                    stream.arrivals.append(arrival)
                    stream.stamps.append(stamp)
                    stream.frames.update(filter(None, [message.header.frame_id.lstrip("/")]))
            for link in message.transforms if record.topic in wiring.transforms else ():
                child = link.child_frame_id.lstrip("/")
                self._parents[child] = link.header.frame_id.lstrip("/")
                # A localiser's corrections are no motion, and are dated ahead on purpose.
                is_correction = child.rpartition("/")[2] in _PREFERRED_FRAMES
                if not (record.topic.endswith("_static") or is_correction):
                    self._moving.add(child)
                    self.transforms.arrivals.append(arrival)
                    self.transforms.stamps.append(read_stamp(link.header))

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

    def _lineage(self, frame: str) -> list[str]:
        frames = [frame]
        while self._parents.get(frames[-1], frame) not in frames:
            frames.append(self._parents[frames[-1]])
        return frames
