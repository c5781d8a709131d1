import pytest

from gauss_bary_ros.replay._commands._cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `gauss-bary` in a temporary folder, and gives (exit code, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def car(tmp_path):
    from recorded_vehicle import Vehicle

    return Vehicle(tmp_path)


@pytest.fixture(scope="session")
def drive(tmp_path_factory):
    """Four seconds of the simulated scene, with simulation.yaml in its folder."""
    from gauss_bary_ros.replay import simulate

    return simulate(tmp_path_factory.mktemp("simulated") / "drive", duration=4).parent
