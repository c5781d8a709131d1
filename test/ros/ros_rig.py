"""Real node processes, and a probe that talks to them over DDS in a domain of their own."""

import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
import yaml
from ament_index_python import get_package_prefix, get_package_share_path
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from gauss_bary_ros.messages import read_stamp
from gauss_bary_ros.msg import GaussianMixture
from gauss_bary_ros.ros._local import stay_on_this_machine
from gauss_bary_ros.ros._node import FusionNode

SECOND = 1_000_000_000
PATIENCE = 30.0  # seconds; only a failing test waits this long
EXECUTABLES = Path(get_package_prefix("gauss_bary_ros"), "lib", "gauss_bary_ros")
CONFIG = get_package_share_path("gauss_bary_ros") / "config"
SERVICES = {
    "change_state": ChangeState,
    "get_parameters": GetParameters,
    "set_parameters_atomically": SetParametersAtomically,
    "get_state": GetState,  # Last: once it answers, the node has discovered the others too.
}

# The Wasserstein barycenter of round Gaussians has their mean position and mean deviation.
TWO_INPUTS = {"inputs": ["a", "b"], "measure": "wasserstein", "process_noise": 0.0, "frame": "map"}


def mixture(stamp, *xs, deviation=1.0, frame="map"):
    """Round Gaussians on the x axis, with ids from 1."""
    message = GaussianMixture(
        fields=["x", "y"],
        weights=[0.9] * len(xs),
        means=[value for x in xs for value in (float(x), 0.0)],
        covariances=[deviation**2, 0.0, 0.0, deviation**2] * len(xs),
        ids=list(range(1, len(xs) + 1)),
    )
    message.header.stamp = Time(nanoseconds=stamp).to_msg()
    message.header.frame_id = frame
    return message


def sensor_at(x, stamp=0, frame="sensor"):
    """The transform of a frame that lies on the x axis of `map`."""
    mount = TransformStamped(header=mixture(stamp).header, child_frame_id=frame)
    mount.transform.translation.x = x
    return TFMessage(transforms=[mount])


def shows(message, *xs, deviation=1.0):
    """Whether a message holds what `mixture` makes of the same arguments."""
    expected = mixture(0, *xs, deviation=deviation)
    return (
        len(message.weights) == len(xs)
        and np.allclose(message.means, expected.means, atol=1e-4)
        and np.allclose(message.covariances, expected.covariances, atol=1e-4)
    )


class Process(subprocess.Popen):
    """A child whose output can be read while it runs."""

    def __init__(self, command, log_file):
        self._log_file = log_file
        with log_file.open("w") as output:
            super().__init__(command, stdout=output, stderr=subprocess.STDOUT)

    @property
    def log(self):
        return self._log_file.read_text()

    def __exit__(self, *_):
        self.terminate()
        try:
            self.wait(PATIENCE)
        finally:
            self.kill()
            print(self.log)  # pytest shows it if the test failed


class Rig(ExitStack):
    """Make publishers and listeners before `start`: the node then knows them when it answers."""

    def __init__(self, folder):
        super().__init__()
        stay_on_this_machine()
        self.folder = folder
        self.context = rclpy.Context()
        self.context.init(args=[])
        self.callback(self.context.shutdown)
        self.probe = rclpy.create_node("probe", context=self.context)
        self.callback(self.probe.destroy_node)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.probe)
        self.callback(self.executor.shutdown)
        self.fused = self.listen("/gauss_bary/fused")
        self._diagnostics = self.listen("/diagnostics", DiagnosticArray)
        self._clock = self.publisher("/clock", Clock)
        self._clients = {
            kind: self.probe.create_client(kind, f"/gauss_bary/{service}")
            for service, kind in SERVICES.items()
        }

    def publisher(self, topic, kind=GaussianMixture, qos=10):
        return self.probe.create_publisher(kind, topic, qos)

    def listen(self, topic, kind=GaussianMixture):
        heard = []
        self.probe.create_subscription(kind, topic, heard.append, 1000)
        return heard

    def spawn(self, *command):
        log_file = self.folder / f"{time.monotonic_ns()}.log"
        return self.enter_context(Process(command, log_file))

    def spawn_node(self, parameters=None, *arguments):
        if parameters:
            file = self.folder / f"{time.monotonic_ns()}.yaml"
            file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
            arguments = (*arguments, "--params-file", file)
        return self.spawn(EXECUTABLES / "fusion_node", "--ros-args", *arguments)

    def start(self, parameters=None, *arguments):
        """Start /gauss_bary, and wait until it answers."""
        process = self.spawn_node(parameters, *arguments)
        self.until_answering()
        return process

    def host(self, parameters):
        """Activate /gauss_bary in this process, which is quicker. It runs while the rig waits."""
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        node = FusionNode(context=self.context, parameter_overrides=overrides)
        self.callback(node.destroy_node)
        self.executor.add_node(node)
        self.callback(self.executor.remove_node, node)
        if node.settings.autostart:
            node.trigger_configure()
            node.trigger_activate()
        return node

    def until_answering(self):
        """An answer is lost if the node has yet to discover the client, so keep asking."""
        client, asked = self._clients[GetState], []
        self.until(
            lambda: any(future.done() for future in asked),
            lambda: asked.append(client.call_async(GetState.Request())),
        )

    def until(self, condition, meanwhile=None):
        """Return `condition()` once it is true, calling `meanwhile` 20 times a second."""
        deadline, due = time.monotonic() + PATIENCE, 0.0
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition did not come true in time"
            if meanwhile and time.monotonic() > due:
                meanwhile()
                due = time.monotonic() + 0.05
            self.executor.spin_once(timeout_sec=0.01)
        return result

    def until_fused(self, *xs, deviation=1.0, meanwhile=None, heard=None):
        heard = self.fused if heard is None else heard
        heard.clear()
        self.until(lambda: heard and shows(heard[-1], *xs, deviation=deviation), meanwhile)
        return heard[-1]

    def until_diagnosed(self, subject, text, meanwhile=None):
        """Return the level and values of the next status of `subject` whose message has `text`."""
        status = self.until_status(subject, text, meanwhile)
        level = ("OK", "WARN", "ERROR")[status.level[0]]
        return level, {entry.key: entry.value for entry in status.values}

    def until_status(self, subject, text, meanwhile=None):
        self._diagnostics.clear()

        def matching():
            return [
                status
                for message in self._diagnostics
                for status in message.status
                if status.name == f"gauss_bary: {subject}" and text in status.message
            ]

        return self.until(matching, meanwhile)[-1]

    def call(self, kind, **fields):
        client = self._clients[kind]
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def state(self):
        return self.call(GetState).current_state.label

    def transition(self, number):
        request = ChangeState.Request()
        request.transition.id = number
        return self.call(ChangeState, transition=request.transition).success

    def set(self, changes):
        entries = [Parameter(name, value=changes[name]).to_parameter_msg() for name in changes]
        return self.call(SetParametersAtomically, parameters=entries).result

    def deliver(self, publisher, message):
        """Publish, and return once the node has handled the message."""
        self.until(publisher.get_subscription_count)
        publisher.publish(message)
        # The first answer shows that the message has arrived, the second that it was taken.
        self.state()
        self.state()

    def set_clock(self, now):
        self.deliver(self._clock, Clock(clock=Time(nanoseconds=now).to_msg()))

    def cycle_at(self, now):
        """Move simulated time to a cycle, and return its output."""
        seen = len(self.fused)
        self.set_clock(now)
        return self.until(lambda: [m for m in self.fused[seen:] if read_stamp(m.header) == now])[0]
