import pytest


@pytest.fixture
def rig(tmp_path):
    from ros_rig import Rig

    with Rig(tmp_path) as made:
        yield made
