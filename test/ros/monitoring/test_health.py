"""The rules of the diagnostics, on made-up times."""

import time
from dataclasses import replace

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from ros_rig import SECOND, mixture

from gauss_bary_ros.fusion import Agreement, Cause, Engine, Fate, Notice, Settings
from gauss_bary_ros.messages import feed
from gauss_bary_ros.ros._monitoring import _diagnostics
from gauss_bary_ros.ros._monitoring._findings import Finding, Level, Link, Problem, idle
from gauss_bary_ros.ros._monitoring._health import Health

START = 100 * SECOND


class Watched:
    """An engine at 10 Hz and its `Health`. Times are seconds since activation."""

    def __init__(self, simulated=False, start=START):
        self.settings = Settings.from_parameters({"inputs": ["a"]})
        self.engine, self.health = Engine(self.settings), Health(start, 0.0)
        self.simulated, self.start = simulated, start

    def now(self, clock):
        return self.start + round(clock * SECOND)

    def cycle(self, clock, wall, took=0.001, missed=0, **changes):
        cycle = replace(self.engine.cycle(self.now(clock)), **changes)
        self.health.count_cycle(cycle, took, missed, wall + took)

    def findings(self, clock, wall, publishers=1):
        links = {"a": Link("/a", publishers, "")}
        return self.health.findings(self.settings, links, [], self.simulated, self.now(clock), wall)


def kinds(finding):
    return {problem.kind: problem.level.name for problem in finding.problems}


@pytest.mark.parametrize(
    ("simulated", "cycles", "verdict"),
    [  # each cycle's clock, wall time, duration and missed cycles
        (False, [(0.1, 0.1, 0.25, 0), (0.4, 0.4, 0.01, 2)], "overrun"),
        (False, [(0.1, 0.1, 0.01, 0), (0.3, 0.35, 0.01, 1)], "overrun"),
        (False, [(0.1, 0.1, 0.01, 0), (0.7, 0.2, 0.01, 5)], "clock_skip"),
        (True, [(0.1, 0.1, 0.01, 0), (9.0, 0.9, 0.01, 88)], "clock_skip"),
        (True, [(0.1, 0.1, 0.25, 0), (0.3, 0.35, 0.01, 1)], "overrun"),
        (True, [(0.5 * n, 0.05 * n, 0.04, 4) for n in range(20)], "overrun"),
        (True, [(0.5 * n, 0.05 * n, 0.01, 4) for n in range(20)], "clock_skip"),
    ],
    ids=["slow", "held up", "stepped", "seek", "slow in a bag", "played too fast", "coarse clock"],
)
def test_missed_cycles_are_an_overrun_only_if_the_node_was_too_slow(simulated, cycles, verdict):
    watched = Watched(simulated)
    for cycle in cycles:
        watched.cycle(*cycle)
    assert kinds(watched.findings(10, 1.0)[0]).keys() == {verdict}


@pytest.mark.parametrize(("missed", "level"), [(4, "WARN"), (5, "ERROR")])
def test_an_overrun_is_an_error_from_half_of_the_cycles(missed, level):
    watched = Watched()
    for number in range(1, 6):
        watched.cycle(0.2 * number, 0.2 * number, 0.15, missed=int(number <= missed))
    assert kinds(watched.findings(1.2, 1.2)[0]) == {"overrun": level}


def test_silence_is_no_problem_while_discovery_may_be_at_work():
    watched = Watched()
    assert kinds(watched.findings(1, 1.0, publishers=0)[1]) == {"starting": "OK"}
    assert kinds(watched.findings(2, 2.0, publishers=0)[1]) == {"silent": "ERROR"}


def test_a_publisher_is_not_blamed_while_the_clock_stands_still():
    watched = Watched(simulated=True)
    cycle, source = watched.findings(0, 60.0)
    assert (kinds(cycle), kinds(source)) == ({"paused": "WARN"}, {"starting": "OK"})
    assert kinds(watched.findings(2, 62.0)[1]) == {"silent": "ERROR"}


def test_the_clock_too_has_time_to_be_discovered():
    watched = Watched(simulated=True, start=0)
    assert kinds(watched.findings(0, 1.0)[0]) == {"starting": "OK"}
    assert kinds(watched.findings(0, 2.0)[0]) == {"no_clock": "ERROR"}
    assert kinds(watched.findings(1000, 3.0)[1]) == {"starting": "OK"}


def test_a_slow_inputs_problem_stays_on_show_between_its_messages_and_then_goes():
    watched = Watched()
    feed(watched.engine, "a", mixture(START, 1, deviation=float("nan")), START)
    watched.cycle(0.1, 0.1)
    assert "not_finite" in kinds(watched.findings(4, 4.0)[1])
    assert "not_finite" not in kinds(watched.findings(7, 7.0)[1])


def test_a_withdrawn_warning_goes_at_once():
    watched, notice = Watched(), Notice("a", Cause.TIME_LAG, "late")
    watched.cycle(0.1, 0.1, notices=(notice,))
    assert "time_lag" in kinds(watched.findings(1, 1.0)[1])
    watched.cycle(1.1, 1.1, notices=(replace(notice, withdrawn=True),))
    assert "time_lag" not in kinds(watched.findings(2, 2.0)[1])


def test_a_track_withheld_for_one_cycle_is_in_the_next_report_only():
    watched = Watched()
    watched.cycle(0.1, 0.1, withheld={("a", Fate.VAGUE): 2})
    watched.cycle(0.2, 0.2)
    key = "withheld: vague (max_position_sigma)"
    assert [watched.findings(at, at)[1].values.get(key) for at in (1, 2)] == [2, None]


def test_the_agreement_with_the_reference_is_shown_as_far_as_it_is_known():
    watched = Watched()
    watched.cycle(0.1, 0.1)
    plain = watched.findings(1, 1.0)[1].values.keys()
    agreement = Agreement(share_matched=0.8, offset_x=0.0, offset_y=-0.4, covariance_scale=3.0)
    watched.cycle(1.1, 1.1, agreements={"a": agreement})
    values = watched.findings(2, 2.0)[1].values
    assert {key: values[key] for key in values.keys() - plain} == {
        "share matched": 0.8,
        "offset x (m)": 0.0,
        "offset y (m)": -0.4,
        "covariance scale": 3.0,
    }
    watched.cycle(2.1, 2.1, agreements={"a": Agreement(time_lag=0.25)})
    assert watched.findings(3, 3.0)[1].values["time lag (s)"] == 0.25


def test_a_lasting_problem_is_logged_every_ten_seconds_and_idleness_only_once_it_lasts(
    rig, monkeypatch, capfd
):
    findings = [*idle("inactive", {}), Finding("input a", [Problem("k", Level.WARN, "lost")], {})]
    publisher = rig.publisher("/diagnostics", DiagnosticArray)
    diagnostics = _diagnostics.Diagnostics(rig.probe, publisher, lambda: findings)
    logged = {"inactive": [], "lost": []}
    for second in range(25):
        with monkeypatch.context() as patch:
            patch.setattr(_diagnostics.time, "monotonic", lambda second=second: second)
            diagnostics._report()
        text = capfd.readouterr().err
        for word, seconds in logged.items():
            seconds += [second] * text.count(word)
    assert logged == {"inactive": [10, 20], "lost": [0, 10, 20]}


def test_reports_come_once_a_second_also_while_simulated_time_stands_still(rig):
    rig.host({"use_sim_time": True, "autostart": False})
    started = time.monotonic()
    rig.until_diagnosed("cycle", "not configured")
    assert 0.5 < time.monotonic() - started < 4  # An aggregator calls a status stale after 5 s.
