import pytest


@pytest.fixture
def rig(tmp_path):
    from ros_rig import Rig

    with Rig(tmp_path) as made:
        yield made


@pytest.fixture
def quick_reports(monkeypatch):
    """Diagnostics ten times as fast, for a node in this process."""
    from gauss_bary_ros.ros._monitoring import _diagnostics, _health

    monkeypatch.setattr(_diagnostics, "_PERIOD", _diagnostics._PERIOD / 10)
    monkeypatch.setattr(_health, "_GRACE", _health._GRACE / 10)
