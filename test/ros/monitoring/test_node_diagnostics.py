import time

import pytest
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from ros_rig import SECOND, TWO_INPUTS, mixture


def test_each_input_that_brings_nothing_says_why(rig):
    lost, simulated = rig.publisher("lost"), rig.publisher("simulated")
    rig.publisher("lossy", qos=qos_profile_sensor_data)
    rig.publisher("wheels", Odometry)
    reasons = {
        "absent": "nobody publishes on /absent",
        "lossy": "incompatible QoS on /lossy",
        "wheels": "has type nav_msgs/msg/Odometry",
        "lost": "'moon'",
        "simulated": "use_sim_time",
    }
    node = rig.start(
        {"inputs": list(reasons), "frame": "map", "input.lossy.reliability": "reliable"}
    )

    def publish():
        lost.publish(mixture(time.time_ns(), 0, frame="moon"))
        simulated.publish(mixture(12 * SECOND, 0))

    def logged(name):
        lines = node.log.splitlines()
        return any(f"input {name}: " in line and reasons[name] in line for line in lines)

    rig.until(lambda: all(map(logged, reasons)), publish)
    assert rig.until_diagnosed("input lost", "'map'", publish)[0] == "ERROR"
    assert rig.until_diagnosed("input absent", "silent")[0] == "ERROR"


def test_figures_when_all_is_well_and_a_warning_when_the_budget_never_suffices(rig):
    a, b = rig.publisher("a"), rig.publisher("b")
    rig.start({**TWO_INPUTS, "measure": "hellinger", "input.a.timeout": 20, "input.b.timeout": 20})
    shifts = iter(range(10**6))

    def publish():
        shift = next(shifts) % 7 / 7
        a.publish(mixture(time.time_ns(), 0, 50, 100))
        b.publish(mixture(time.time_ns(), 1 + shift, 51 + shift, 101 + shift, deviation=2.0))

    rig.until(lambda: rig.fused and len(rig.fused[-1].weights) == 3, publish)
    level, values = rig.until_diagnosed("input a", "OK", publish)
    assert (level, values["state"], values["topic"]) == ("OK", "active", "/a")
    assert float(values["rate (Hz)"]) > 0
    assert 0 <= float(values["age (s)"]) < 20
    _, values = rig.until_diagnosed("cycle", "", publish)
    assert (values["converged (%)"], values["components"]) == ("100", "3")
    assert 0 < float(values["mean time (ms)"]) <= float(values["longest time (ms)"])

    assert rig.set({"iteration_budget": 1}).successful
    _, values = rig.until_diagnosed("cycle", "the budget ran out in every cycle", publish)
    assert float(values["budget used (%)"]) == pytest.approx(100)


def test_overruns_are_an_error_when_most_cycles_are_missed(rig):
    a = rig.publisher("a")
    rig.start({**TWO_INPUTS, "mode": "reduce", "rate": 1000, "input.a.timeout": 60})

    def publish():
        a.publish(mixture(time.time_ns(), *range(300)))

    rig.until(lambda: rig.until_diagnosed("cycle", "overrun", publish)[0] == "ERROR")


def test_with_rate_zero_silence_is_noticed_though_no_cycle_runs(rig):
    a = rig.publisher("a")
    rig.start({**TWO_INPUTS, "rate": 0})
    rig.until_fused(4, meanwhile=lambda: a.publish(mixture(time.time_ns(), 4)))
    level, values = rig.until_diagnosed("input a", "the last usable message")
    assert (level, values["state"]) == ("ERROR", "timed_out")
