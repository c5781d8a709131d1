"""What users' programs, parameter files and bags rely on. Add to these lists; never take away."""

import inspect
from pathlib import Path

import pytest

from gauss_bary_ros import core, replay
from gauss_bary_ros.fusion import Fuser, declarations

ROOT = Path(__file__).parent.parent
SOLVER = (
    "measure * alpha reverse start tolerance stopping max_iterations iteration_budget time_budget "
    "accelerate weighting"
)
SIGNATURES = {
    core: {
        "MEASURES": None,
        "Mixture": "weights means covariances",
        "LikenessMeasure": "function c1 c2",
        "Barycenter": "mean covariance cost iterations residual converged",
        "Barycenters": "means covariances costs iterations residuals converged",
        "Reduction": "mixture assignment labels costs converged iterations",
        "barycenter": f"mixture {SOLVER}",
        "barycenters": f"mixture groups {SOLVER}",
        "divergence": "mean_p covariance_p mean_q covariance_q measure * alpha",
        "average_dissimilarity": "mixture mean covariance measure * alpha reverse",
        "reduce_mixture": "mixture max_components measure * alpha max_merge_cost prune_weight "
        "labels exact_greedy tolerance max_iterations iteration_budget time_budget",
    },
    replay: {
        "ReplayError": None,
        "replay": "bag output params * overrides node truth clock start end force progress "
        "as_recorded markers",
        "assert_same_tracks": "expected actual * mean_tolerance covariance_tolerance "
        "weight_tolerance ignore_ids overlap topic",
        "simulate": "output * duration seed objects correlation force scene",
    },
}
PARAMETERS = (
    "mode measure alpha weighting tolerance max_iterations iteration_budget time_budget accelerate "
    "rate frame child_frame transform_timeout process_noise angular_process_noise gate "
    "duplicate_distance confirm_weight identity_timeout max_components max_merge_cost prune_weight "
    "autostart inputs fixed_frame ego_odometry reference max_position_sigma class_groups "
    "exact_greedy objects_type ego_footprint datum datum_yaw publish_tf odom_frame cross_check "
    "discount_unconfirmed"
)
INPUT_PARAMETERS = (
    "topic type timeout weight starts_tracks heading_flips velocity variance_floor "
    "variance_override reliability durability time_offset splits_objects relays updates"
)
MAP_PARAMETERS = (
    "list id position position_covariance velocity velocity_covariance acceleration "
    "acceleration_covariance axes orientation yaw_variance yaw_rate heading_availability size "
    "size_covariance weight classification classification_score classes skip_empty"
)
MESSAGES = {
    "GaussianMixture": "std_msgs/Header header, string[] fields, float64[] weights, "
    "float64[] means, float64[] covariances, uint64[] ids, uint16[] labels",
    "FusionReport": "std_msgs/Header header, string mode, string measure, float64 alpha, "
    "float64 tolerance, uint32 iterations_spent, uint32 iteration_budget, bool out_of_time, "
    "uint32[] iterations, float64[] residuals, bool[] converged, float64[] costs, "
    "uint64[] contributors, string[] input_names, string[] input_states, float64[] input_ages, "
    "uint64[] input_received, uint32[] input_components, uint16[] drop_inputs, "
    "string[] drop_causes, uint64[] drop_counts",
    "Provenance": "std_msgs/Header header, string[] input_names, string[] fate_names, "
    "uint16[] inputs, uint64[] track_ids, int32[] outputs, uint8[] fates, uint32[] components, "
    "float32[] shares, float32[] weights, uint16[] labels, string[] fields, float64[] means, "
    "float32[] sigmas, int32[] partners, float32[] partner_distances, float32[] partner_scores, "
    "string[] rejection_names, int32[] rivals, float32[] rival_distances, "
    "float32[] rival_scores, uint8[] rejections",
}


def arguments_of(function):
    parameters = inspect.signature(function).parameters.values()
    named = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    return " ".join(
        [p.name for p in parameters if p.name not in named] + ["*"] * bool(named) + named
    )


@pytest.mark.parametrize("module", SIGNATURES)
def test_python_names_and_arguments(module):
    assert set(module.__all__) == set(SIGNATURES[module])
    for name, arguments in SIGNATURES[module].items():
        assert arguments is None or arguments_of(getattr(module, name)) == arguments


def test_the_fuser():
    methods = {name: arguments_of(one) for name, one in vars(Fuser).items() if name[0] != "_"}
    assert arguments_of(Fuser) == "parameters"
    assert methods == {
        "add": "self name time fields means covariances weights ids labels * frame arrival",
        "add_transform": "self parent child translation rotation time",
        "cycle": "self time",
    }
    fused = "frame fields weights means covariances ids labels provenance warnings"
    assert list(vars(Fuser().cycle(0))) == fused.split()


def test_every_module_is_private():
    assert not list((ROOT / "gauss_bary_ros").rglob("[!_]*.py"))


def test_parameter_names():
    expected = PARAMETERS.split() + [f"input.a.{name}" for name in INPUT_PARAMETERS.split()]
    expected += [f"input.a.map.{name}" for name in MAP_PARAMETERS.split()]
    assert set(declarations(["a"])) == set(expected)


@pytest.mark.parametrize("name", MESSAGES)
def test_message_layouts(name):
    lines = (ROOT / "msg" / f"{name}.msg").read_text(encoding="utf-8").splitlines()
    assert (
        ", ".join(filter(None, (line.partition("#")[0].strip() for line in lines)))
        == MESSAGES[name]
    )
