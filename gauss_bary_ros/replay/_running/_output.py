"""What goes into a replay's bag: the node's messages, and the topics that are carried over."""

from __future__ import annotations

from dataclasses import asdict

from gauss_bary_ros.fusion import Cycle, StampedTransform
from gauss_bary_ros.messages import (
    MARKERS_TYPE,
    marker_values,
    output_topic,
    output_types,
    outputs,
    transform_values,
)

from .._bags._bag import Bag
from .._bags._types import MIXTURE, TRANSFORMS
from .._bags._writer import BagWriter
from .._errors import ReplayError
from ._driver import Driver
from ._playback import CLOCK_TOPIC, Arrival
from ._wiring import Wiring


class Output:
    def __init__(
        self, bag: Bag, wiring: Wiring, driver: Driver, node: str, *, markers: bool, clock: str
    ) -> None:
        self._settings, self._driver = wiring.settings, driver
        types = output_types(wiring.settings) | ({"markers": MARKERS_TYPE} if markers else {})
        # A viewer offers only the frames that a transform names.
        self._must_name_frame = markers and not (wiring.transforms or "/tf" in types)
        if self._must_name_frame:
            types["/tf_static"] = TRANSFORMS
        self._topics = {name: output_topic(name, node) for name in types}
        if "/tf" in types:  # The broadcast joins the rest of the tree, in its namespace.
            moving = (topic for topic in wiring.transforms if topic.endswith("/tf"))
            self._topics["/tf"] = next(moving, "/tf")
        self.published = {self._topics[name]: kind for name, kind in types.items()}
        """The type of each topic that the replay writes itself."""
        if taken := [topic for topic in wiring.input_topics if topic in self.published]:
            raise ReplayError(f"{taken[0]} is both input and output; rename the output with --node")
        used = {*wiring.topics, *bag.topics_of(MIXTURE), wiring.truth} - {*self.published}
        self.carried = [topic for topic in bag.types if topic in used]
        """What is copied, so that a report can show the inputs and the truth."""
        if clock == "topic":  # Without it, a report could only guess the node's time.
            self.carried.append(CLOCK_TOPIC)

    def write_cycle(self, writer: BagWriter, time: int, cycle: Cycle) -> None:
        messages = outputs(cycle, self._settings)
        if self._must_name_frame and (frame := cycle.fused.frame):
            self._must_name_frame = False
            link = StampedTransform(cycle.stamp, frame, f"{frame}_origin", [0] * 3, [1, 0, 0, 0])
            messages["/tf_static"] = transform_values(link)
        if "markers" in self._topics:
            messages["markers"] = marker_values(cycle)
        for name, values in messages.items():
            writer.write(self._topics[name], time, values)

    def write_arrival(self, writer: BagWriter, time: int, arrival: Arrival) -> None:
        topic = arrival.record.topic
        if topic in self.carried:
            writer.copy(arrival.record, time)
        elif topic == self._topics.get("/tf"):  # The fused link replaces the recorded one.
            kept = [asdict(link) for link in self._driver.other_links(arrival.message)]
            if kept:
                writer.write(topic, time, {"transforms": kept})
