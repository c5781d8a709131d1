"""Two live nodes, each of which has the other's output as an input."""

import time

from ros_rig import SECOND, mixture

from gauss_bary_ros.messages import read_stamp

NAMES = ("left", "right")


def test_an_object_lasts_while_one_vehicle_sees_it_and_no_longer(rig):
    sensors = [rig.publisher(f"/{name}/own") for name in NAMES]
    left, right = (rig.listen(f"/{name}/gauss_bary/fused") for name in NAMES)
    for name, peer in (NAMES, NAMES[::-1]):
        parameters = {
            "inputs": ["own", "peer"],
            "frame": "map",
            "input.peer.topic": f"/{peer}/gauss_bary/fused",
            "input.peer.relays": True,
        }
        rig.spawn_node(parameters, "-r", f"__ns:=/{name}")

    def seeing(*views):
        def publish():
            for sensor, xs in zip(sensors, views, strict=True):
                sensor.publish(mixture(time.time_ns(), *xs))

        return publish

    def counted(heard):
        return heard and [weight >= 0.5 for weight in heard[-1].weights] == [True]

    # Each gets what only the other sees, so the loop is closed both ways.
    rig.until(lambda: counted(left), seeing([], [5]))
    rig.until(
        lambda: list(left[-1].weights) == [0.9] and 0.5 <= max(right[-1].weights, default=0) < 0.9,
        seeing([5], []),
    )
    # Far longer than an echo lasts.
    start = len(right)
    rig.until(lambda: len(right) > start + 10 and counted(right), seeing([5], []))

    last_sighting = time.time_ns()
    rig.until(lambda: not (left[-1].weights or right[-1].weights), seeing([], []))
    shown = [read_stamp(message.header) for message in left + right if message.weights]
    assert max(shown) < last_sighting + 3 * SECOND
