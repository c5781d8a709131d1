"""The engine is run as on a vehicle, and recorded by a recorder that gets messages at other times.

Whatever the recording is like, following it must give the vehicle's own output.
"""

import random

from replay_helpers import (
    RADAR,
    SECOND,
    T0,
    mixture,
    radar_tracks,
    time_values,
    transform,
    write_bag,
)

from gauss_bary_ros.fusion import Cycle, Settings
from gauss_bary_ros.messages import EGO_ODOMETRY_TYPE, output_types, outputs
from gauss_bary_ros.replay import assert_same_tracks, replay
from gauss_bary_ros.replay._bags._formats._record import Record
from gauss_bary_ros.replay._bags._types import decode, encode
from gauss_bary_ros.replay._running._driver import Driver
from gauss_bary_ros.replay._running._playback import Arrival
from gauss_bary_ros.replay._running._wiring import Wiring

MS = SECOND // 1000
REPORTS = "/gauss_bary/report"
SETTINGS = {"inputs": ["a", "b"], "input.a.topic": "/a", "input.b.topic": "/b", "frame": "map"}
STATE = ("x", "y", "vx", "vy")


def true(time):
    return T0 + time


def unset(time):
    return 0


def coarse(time):
    return T0 + time // (300 * MS) * 300 * MS


class Vehicle:
    """Times are nanoseconds from the start. Each message is (time sent, topic, type, data)."""

    def __init__(self, folder):
        self.folder, self.rng, self.jitter = folder, random.Random(1), 9 * MS

    def tracker(self, topic, period=100, stamp=true, frame="map", seconds=3):
        """It publishes just before each multiple of its period, so that many messages race."""
        for time in range(period * MS - 4 * MS, seconds * SECOND, period * MS):
            state = [[10 + self.rng.gauss(0, 0.2), 0, 0, 0]]
            _, kind, _, data = mixture(topic, stamp(time), state, fields=STATE, frame=frame)
            yield time, topic, kind, data

    def radar(self, topic):
        for time in range(96 * MS, 3 * SECOND, 100 * MS):
            for xs in [10 + self.rng.gauss(0, 0.2)], []:
                yield time, topic, RADAR, radar_tracks(topic, T0 + time, xs)[3]

    def localiser(self, delay=0, period=20, seconds=3):
        for time in range(0, seconds * SECOND, period * MS):
            topic, kind, _, data = transform("/tf", T0 + time, "map", "car", self.rng.gauss(0, 0.1))
            yield time + delay * MS, topic, kind, data

    def odometer(self):
        for time in range(0, 3 * SECOND, 20 * MS):
            values = {
                "header": {"stamp": time_values(T0 + time), "frame_id": "map"},
                "child_frame_id": "car",
                "twist": {"twist": {"linear": {"x": self.rng.gauss(1, 0.1)}}},
            }
            yield time, "/odom", EGO_ODOMETRY_TYPE, encode(values, EGO_ODOMETRY_TYPE)

    def run(self, *publishers, changes=(), missed=0.0, clock=true, resets=(), node_delay=None):
        """What a recorder gets, as (topic, type, time, data). The node misses a share of it.

        `node_delay(time, topic)` is how much later the node gets a message; None if it never does.
        """
        self.settings = SETTINGS | dict(changes)
        wiring = Wiring(Settings.from_parameters(self.settings), ("/tf", "/tf_static"))
        sent = [message for publisher in publishers for message in publisher]
        taken = sent
        if node_delay:
            delays = [node_delay(time, topic) for time, topic, *_ in sent]
            taken = [(m[0] + d, *m[1:]) for m, d in zip(sent, delays, strict=True) if d is not None]
        arrivals = [
            Arrival(clock(time), Record(topic, kind, time, data), decode(data, kind))
            for time, topic, kind, data in self._delayed(taken)
            if self.rng.random() >= missed
        ]
        recording = [(topic, kind, time, data) for time, topic, kind, data in self._delayed(sent)]
        driver, resets = Driver(wiring), list(resets)
        for event in driver.run(arrivals):
            if not isinstance(event, Cycle):
                latest = event
                if resets and event.record.time > resets[0]:
                    del resets[0]
                    driver.engine.reset()
                continue
            time = latest.record.time + event.stamp - latest.now + 3 * MS
            for name, values in outputs(event, wiring.settings).items():
                kind = output_types(wiring.settings)[name]
                recording.append((f"/gauss_bary/{name}", kind, time, encode(values, kind)))
        return sorted(recording, key=lambda message: message[2])

    def _delayed(self, sent):
        """Each receiver has its own delays, but gets the messages of a topic in order."""
        latest = {}
        delayed = []
        for time, topic, *rest in sent:
            latest[topic] = max(latest.get(topic, 0) + 1, time + self.rng.randint(0, self.jitter))
            delayed.append((latest[topic], topic, *rest))
        return sorted(delayed)

    def bag(self, recording, start=T0):
        messages = [(topic, kind, start + time, data) for topic, kind, time, data in recording]
        return write_bag(self.folder / "recording", messages)

    def follow(self, bag, **changes):
        overrides = self.settings | changes
        return replay(bag, self.folder / "out", overrides=overrides, as_recorded=True, force=True)

    def assert_reproduced(self, recording, left_out=0, start=T0):
        bag = self.bag(recording, start)
        summary = self.follow(bag)
        tight = {f"{name}_tolerance": 1e-9 for name in ("mean", "covariance", "weight")}
        assert_same_tracks(bag, self.folder / "out", overlap=True, **tight)
        cycles = sum(topic == REPORTS for topic, *_ in recording)
        assert (summary.cycles, summary.cycles_left_out) == (cycles - left_out, left_out)
        assert summary.components > cycles / 2
        assert not [text for text in summary.warnings if "another stamp" in text]
        return summary
