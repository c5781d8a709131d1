import pytest

from gauss_bary_ros.fusion import Settings, SettingsError
from gauss_bary_ros.replay import ReplayError
from gauss_bary_ros.replay._running._parameters._reading import parse_override, read_parameter_file
from gauss_bary_ros.replay._running._parameters._ros_owned import ros_refusal

NESTED = """\
# Größe
gauss_bary:
  ros__parameters:
    rate: 5
    input:
      lidar: {topic: /lidar}
    input:
      lidar.timeout: 0.5
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, node=None, encoding="utf-8"):
        (tmp_path / "params.yaml").write_bytes(text.encode(encoding))
        node, values, refusal = read_parameter_file(tmp_path / "params.yaml", node)
        assert not refusal
        return node, values

    return write_and_read


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_nested_dotted_and_repeated_keys_merge_in_any_encoding(read, encoding, newline):
    assert read(NESTED.replace("\n", newline), encoding=encoding) == (
        "/gauss_bary",
        {"rate": 5, "input.lidar.topic": "/lidar", "input.lidar.timeout": 0.5},
    )


@pytest.mark.parametrize(
    ("section", "node"),
    [
        ("/**: {%s}", "/gauss_bary"),
        ("/*: {%s}", "/gauss_bary"),
        ("/**/gauss_bary: {%s}", "/gauss_bary"),
        ("/*/gauss_bary: {%s}", "/any/gauss_bary"),
        ("/car/**: {%s}", "/car/gauss_bary"),
        ("/car/gauss_bary: {%s}", "/car/gauss_bary"),
        ("car: {gauss_bary: {%s}}", "/car/gauss_bary"),
        ("/car: {fusion: {%s}}", "/car/fusion"),
    ],
)
def test_the_only_section_is_found_however_it_is_named(read, section, node):
    assert read(section % "ros__parameters: {rate: 5}") == (node, {"rate": 5})


def test_matching_sections_apply_in_order_and_other_nodes_are_left_out(read):
    text = """
    /**: {ros__parameters: {rate: 1, alpha: 0.1}}
    planner: {ros__parameters: {speed: 3}}
    /car/fusion: {ros__parameters: {rate: 2, inputs: [a]}}
    """
    assert read(text) == ("/car/fusion", {"rate": 2, "alpha": 0.1, "inputs": ["a"]})


def test_renamed_node_beside_a_wildcard_is_not_passed_over(read):
    text = "/**: {ros__parameters: {use_sim_time: true}}\nfusion: {ros__parameters: {rate: 2}}"
    assert read(text)[1]["rate"] == 2


def test_two_fusion_nodes_need_a_choice(read):
    text = (
        "/a/gauss_bary: {ros__parameters: {rate: 1}}\n/b/gauss_bary: {ros__parameters: {rate: 2}}"
    )
    with pytest.raises(ReplayError, match="/a/gauss_bary, /b/gauss_bary; pick one with --node"):
        read(text)
    assert read(text, "/b/gauss_bary")[1] == {"rate": 2}
    with pytest.raises(ReplayError, match="no section for /c"):
        read(text, "/c")


@pytest.mark.parametrize(
    ("text", "encoding", "problem"),
    [
        ("", "utf-8", "no ros__parameters"),
        ("rate: 5", "utf-8", "rate is outside a node's section"),
        ("gauss_bary: {ros_parameters: {rate: 5}}", "utf-8", "ros__parameters:"),
        ("gauss_bary:\n\tros__parameters:", "utf-8", "line 2"),
        (NESTED, "latin-1", "save it as UTF-8"),
    ],
)
def test_unusable_file_is_refused_with_its_cause(read, text, encoding, problem):
    with pytest.raises(ReplayError, match=problem):
        read(text, encoding=encoding)


def test_override_is_read_as_yaml():
    assert parse_override("inputs:=[a, b]") == ("inputs", ["a", "b"])
    assert parse_override("inputs:=[x, y]") == ("inputs", ["x", "y"])
    assert parse_override("accelerate:=n") == ("accelerate", False)
    assert parse_override("frame:=") == ("frame", "")
    with pytest.raises(ReplayError, match="name:=value"):
        parse_override("rate=5")


def section(parameters):
    return "/**:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in parameters)


def test_tabs_and_one_letter_flags_are_read_as_the_node_does(read):
    text = section(["rate: 5.0\t# after a tab", "accelerate: n", "frame: null"])
    assert read(text)[1] == {"rate": 5.0, "accelerate": False, "frame": "null"}


REFUSED = {
    "line 5 has the alias": (
        section(["inputs: [a, b]", "input.a: &usual {timeout: 0.3}", "input.b: *usual"]),
        ("*usual", "{timeout: 0.3}"),
    ),
    "mixes 1 and 2.0 in the list gains": (
        "other: {ros__parameters: {gains: [1, 2.0]}}\n" + section(["rate: 5.0"]),
        ("[1,", "[1.0,"),
    ),
    "mixes 'x' and True": (section(["inputs: [x, y]"]), ("[x, y]", "['x', 'y']")),
    "frame must be text, not True; put it in quotes": (section(["frame: y"]), (" y", " 'y'")),
    "gives speed no value": (
        section(["accelerate: n"]) + "other:\n  ros__parameters:\n    gain: 1\n    speed:\n",
        ("    speed:\n", ""),
    ),
    "'my-node', which is not the name of a node": (
        section(["rate: 5.0"]) + "my-node: {ros__parameters: {gain: 1}}",
        ("my-node", "my_node"),
    ),
}


@pytest.mark.parametrize("problem", REFUSED)
def test_file_that_the_node_refuses_is_read_as_meant_and_the_remedy_works(read, tmp_path, problem):
    text, remedy = REFUSED[problem]
    (tmp_path / "refused.yaml").write_text(text)
    _, values, refusal = read_parameter_file(tmp_path / "refused.yaml", "/gauss_bary")
    assert problem in refusal
    assert read(text.replace(*remedy), "/gauss_bary")[1] == values != {}


def test_replay_warns_of_a_file_that_the_node_refuses(cli, drive, tmp_path):
    (tmp_path / "params.yaml").write_text(section(["rate: &five 5.0", "process_noise: *five"]))
    code, text, warnings = cli("replay", drive, "--params", "params.yaml", "-o", "out", "--end", 1)
    assert (code, "6 cycles" in text) == (0, True)
    assert "the node will not start with params.yaml on the vehicle: line 4" in warnings


def test_replay_warns_that_the_node_does_not_find_its_own_inputs(cli, drive, tmp_path):
    arguments = "replay", drive, "--params", "params.yaml", "-o", "out", "--force", "--end", 0.1
    lines = ["input.lidar.topic: /lidar/tracks"]
    (tmp_path / "params.yaml").write_text(section(lines))
    assert "settings for lidar, but no list of inputs" in cli(*arguments)[2]
    (tmp_path / "params.yaml").write_text(section([*lines, "inputs: [lidar]"]))
    assert cli(*arguments)[::2] == (0, "")


@pytest.mark.parametrize(
    ("line", "refusing"),
    [
        ("frame: !!str 5", {"humble", ""}),
        ("start_type_description_service: 0", {"jazzy", ""}),
        ("qos_overrides./tf.subscription.reliability: best_available", {"humble", ""}),
    ],
)
@pytest.mark.parametrize("release", ["humble", "jazzy", ""])
def test_the_verdict_is_that_of_the_sourced_release_or_else_of_any(
    tmp_path, monkeypatch, line, refusing, release
):
    monkeypatch.setenv("ROS_DISTRO", release)
    (tmp_path / "params.yaml").write_text(f"/**:\n  ros__parameters:\n    {line}\n")
    _, values, refusal = read_parameter_file(tmp_path / "params.yaml")
    refusal = refusal or ros_refusal(values, {"subscription": ["/tf"]})
    try:
        Settings.from_parameters(values)
    except SettingsError as error:
        refusal = str(error)
    assert bool(refusal) == (release in refusing)
