"""What a running node says became of each track."""

import time

import pytest
from ros_rig import TWO_INPUTS, mixture

from gauss_bary_ros.fusion import Engine
from gauss_bary_ros.msg import Provenance

pytestmark = pytest.mark.usefixtures("quick_reports")


@pytest.fixture
def publish(rig):
    """Both inputs see an object, and b, which starts no tracks, sees another."""
    a, b = rig.publisher("a"), rig.publisher("b")
    rig.host(TWO_INPUTS | {"input.b.starts_tracks": False})
    return lambda: (
        a.publish(mixture(time.time_ns(), 0)),
        b.publish(mixture(time.time_ns(), 0, 50)),
    )


def test_provenance_is_built_only_while_someone_subscribes(rig, publish, monkeypatch):
    built, cycle = [], Engine.cycle

    def noting(self, now, *, with_provenance):
        built.append(with_provenance)
        return cycle(self, now, with_provenance=with_provenance)

    monkeypatch.setattr(Engine, "cycle", noting)
    rig.until_fused(0, meanwhile=publish)
    assert set(built) == {False}

    heard = rig.listen("/gauss_bary/provenance", Provenance)
    rig.until(lambda: heard and list(heard[-1].outputs) == [0, 0, -1], publish)
    last = heard[-1]
    assert (last.fate_names[last.fates[2]], last.track_ids[2]) == ("unconfirmed", 2)
    rig.until(lambda: last.header in [fused.header for fused in rig.fused])


def test_diagnostics_count_withheld_tracks_and_name_the_setting(rig, publish):
    rig.until_fused(0, meanwhile=publish)
    key = "withheld: unconfirmed (input.b.starts_tracks)"
    rig.until(lambda: rig.until_diagnosed("input b", "OK", publish)[1].get(key) == "1")
    assert "withheld" not in str(rig.until_diagnosed("input a", "", publish))
