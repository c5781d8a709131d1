"""What users type becomes what they meant, or an error that says what to do."""

import pytest

from gauss_bary_ros.core import MEASURES
from gauss_bary_ros.fusion import Settings, SettingsError, declarations


def test_numbers_and_names_mean_what_the_user_meant():
    settings = Settings.from_parameters(
        {
            "rate": 10,
            "tolerance": "5e-06",
            "iteration_budget": "1e3",
            "measure": "H2",
            "use_sim_time": True,
        }
    )
    assert (settings.rate, settings.tolerance, settings.iteration_budget) == (10.0, 5e-6, 1000)
    assert (type(settings.rate), type(settings.iteration_budget)) == (float, int)
    assert settings.measure == "hellinger"


def test_no_parameters_give_one_remappable_input():
    assert [source.topic for source in Settings.from_parameters({}).inputs] == ["tracks"]


@pytest.mark.parametrize(
    ("parameters", "text"),
    [
        ({"measure": "helinger"}, "use one of forward_kl, .*hellinger"),
        ({"tolerence": 1e-3}, "did you mean 'tolerance'"),
        ({"input.tracks.timout": 1}, "did you mean 'input.tracks.timeout'"),
        ({"input.lidar.topic": "/x"}, "'lidar' is not in inputs"),
        ({"mode": "fusion"}, "did you mean 'fuse'"),
        ({"alpha": 2}, "alpha must be from 0 to 1"),
        ({"rate": "fast"}, "rate must be a number"),
        ({"rate": True}, "rate must be a number"),
        ({"max_iterations": 2.5}, "whole number"),
        ({"autostart": 2}, "true or false"),
        ({"inputs": []}, "1 to 32 names"),
        ({"inputs": [f"in{n}" for n in range(33)]}, "1 to 32 names"),
        ({"inputs": ["a", "a"]}, "twice"),
        ({"inputs": ["/lidar/tracks"]}, "give its topic as input.NAME.topic"),
        ({"input.tracks.variance_override": "0.1"}, "field=variance"),
        ({"input.tracks.type": "mixtur"}, "or a ROS type .* did you mean 'mixture'"),
        ({"input.tracks.type": "os.path/msg/Join"}, "or a ROS type"),
        ({"input.tracks.map.list": "objects"}, "map is for object lists, but its type is mixture"),
        ({"input.tracks.map.postion": "p"}, "did you mean 'input.tracks.map.position'"),
        ({"input.tracks.map.classes": "van=car bike=bicycle"}, "with commas between"),
        ({"input.tracks.map.classes": "van=cra"}, "did you mean 'car'"),
        ({"input.tracks.map.classes": "van=car, Van=truck"}, "gives 'Van' two classes"),
        ({"objects_type": "TrackedObjects"}, "use one of autoware_perception_msgs/msg/Tracked"),
        ({"class_groups": "car truck, truck bus"}, "no class is in two"),
        ({"input.tracks.starts_tracks": False}, "nothing could be published"),
        ({"weighting": "trace", "measure": "l2"}, "needs measure reverse_kl"),
    ],
)
def test_a_bad_setting_is_explained(parameters, text):
    with pytest.raises(SettingsError, match=text):
        Settings.from_parameters(parameters)


def test_only_live_settings_change_at_run_time():
    settings = Settings.from_parameters({"inputs": ["a"]})
    assert settings.changed({"input.a.weight": 2, "rate": 10}).inputs[0].weight == 2.0
    for name, value in (("rate", 5), ("inputs", ["b"]), ("input.a.topic", "/other")):
        with pytest.raises(SettingsError, match=f"{name} cannot change at run time"):
            settings.changed({"alpha": 0.1, name: value})


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("Odometry", "odometry"),
        ("nav_msgs/msg/Odometry", "odometry"),
        ("gauss_bary_ros/GaussianMixture", "mixture"),
        (" radar_msgs/RadarTracks ", "radar_msgs/msg/RadarTracks"),
    ],
)
def test_a_type_has_one_spelling(written, meant):
    assert Settings.from_parameters({"input.tracks.type": written}).inputs[0].type == meant


def test_only_an_object_list_has_map_parameters_and_they_load_again():
    given = {"inputs": "a b", "input.b.type": "vendor/List", "input.b.map.size": ["l", "w"]}
    settings = Settings.from_parameters(given)
    dumped = settings.parameters()
    assert {name.split(".")[1] for name in dumped if ".map." in name} == {"b"}
    assert dumped["input.b.map.size"] == "l, w"
    assert settings.changed(dumped).inputs == settings.inputs


def test_measure_lists_its_choices_and_may_be_left_empty():
    assert declarations([])["measure"].choices == MEASURES
    assert Settings.from_parameters({"measure": "", "mode": "reduce"}).measure == "forward_kl"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("publish_tff", "publish_tf"),
        ("Rate", "rate"),
        ("frame_id", "frame"),
        ("max_iter", "max_iterations"),
        ("starts_tracks", "input.a.starts_tracks"),
        ("b.timeout", "input.b.timeout"),
        ("inputs.b.wieght", "input.b.weight"),
        ("input.b.position", "input.b.map.position"),
        ("input.b.process_noise", "process_noise"),
        ("publish_markers", None),
        ("frequency", None),
        ("world_frame", None),
        ("max_objects", None),
        ("input.b.colour", None),
        ("input.c.topic", None),
    ],
)
def test_only_a_near_name_is_suggested(typed, meant):
    with pytest.raises(SettingsError) as refusal:
        Settings.from_parameters({"inputs": ["a", "b"], typed: 1})
    assert str(refusal.value).partition("did you mean ")[2] == (f"{meant!r}?" if meant else "")
