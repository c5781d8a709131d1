"""The tests in ros/ run wherever ROS is. With --require-ros, none of them can go unrun."""

from importlib.util import find_spec

import pytest

collect_ignore = [] if find_spec("rclpy") else ["ros"]


def pytest_addoption(parser):
    parser.addoption(
        "--require-ros", action="store_true", help="fail if a test of the node cannot run"
    )


def pytest_configure(config):
    if config.getoption("require_ros") and collect_ignore:
        raise pytest.UsageError("--require-ros, but rclpy cannot be found; use ./dev test")


def pytest_terminal_summary(terminalreporter, config):
    for report in _wrongly_skipped(config):
        terminalreporter.write_line(f"ERROR: --require-ros, but {report.nodeid} was skipped")


def pytest_sessionfinish(session):
    if _wrongly_skipped(session.config):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def _wrongly_skipped(config):
    """Only the launch files are excused: `launch` has no wheel."""
    if not config.getoption("require_ros"):
        return []
    skipped = config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped", [])
    return [
        report
        for report in skipped
        if report.nodeid.startswith("test/ros/") and "test_launch_files" not in report.nodeid
    ]
