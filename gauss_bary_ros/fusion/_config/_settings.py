"""The settings of the node, and how they are read from its parameters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gauss_bary_ros.core._internal import MEASURES

from ._canonical import canonical_datum, canonical_footprint, canonical_measure
from ._classes import ROAD_VEHICLES, class_groups
from ._declaration import (
    Declaration,
    SettingsError,
    declared_in,
    numbers,
    setting,
    suggestion,
    values_of,
)
from ._input_settings import InputSettings, full_type_name, input_declarations
from ._limits import MAX_COMPONENTS, MAX_INPUTS

_OWNED_BY_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")
_ONLY_IN_MODE = {"ego_footprint": "fuse", "publish_tf": "barycenter"}


@dataclass(frozen=True)
class Settings:
    """The settings of one node. Build them with `from_parameters`, which checks them."""

    inputs: tuple[InputSettings, ...]
    implied: frozenset[str] = field(default=frozenset(), compare=False)
    """The parameters that the user left unset, and that follow another."""
    mode: str = setting(
        "fuse",
        "fuse makes objects of the inputs' tracks, reduce shrinks a mixture, and barycenter makes "
        "one pose of several localisers.",
        choices=("fuse", "reduce", "barycenter"),
    )
    measure: str = setting(
        "",
        "How Gaussians are averaged. Empty means reverse_kl, or forward_kl in reduce mode.",
        choices=MEASURES,
        canonical=canonical_measure,
        live=True,
    )
    alpha: float = setting(
        0.5, "Skew of jeffreys, chernoff_1 and chernoff_2.", bounds=(0.0, 1.0), live=True
    )
    weighting: str = setting(
        "fixed",
        "For reverse_kl, whether shares follow the weights, or make the fused covariance's "
        "determinant or trace least.",
        choices=("fixed", "determinant", "trace"),
        live=True,
    )
    tolerance: float = setting(
        1e-6,
        "Standard deviations from the exact barycenter that count as converged.",
        bounds=(1e-15, 1.0),
        live=True,
    )
    max_iterations: int = setting(
        200, "Most iterations of one barycenter in a cycle.", bounds=(0, 1_000_000), live=True
    )
    iteration_budget: int = setting(
        2000, "Most iterations of all barycenters in a cycle.", bounds=(0, 1_000_000_000), live=True
    )
    time_budget: float = setting(
        0.0,
        "Seconds into a cycle after which no iteration starts. 0 is off, and repeatable.",
        bounds=(0.0, 60.0),
        live=True,
    )
    accelerate: bool = setting(True, "If false, iterate exactly as the paper does.", live=True)
    rate: float = setting(
        10.0, "Cycles a second. 0 runs a cycle on each message.", bounds=(0.0, 1000.0)
    )
    frame: str = setting("", "Frame of the output. Empty means that of the first message.")
    fixed_frame: str = setting(
        "",
        "If frame moves, the frame at rest in which to fuse. Empty finds one in /tf.",
    )
    child_frame: str = setting(
        "base_link",
        "The vehicle's own frame, for its pose and ego_footprint.",
    )
    ego_footprint: str = setting(
        "",
        "In fuse mode, the vehicle's own [rear, front, right, left] in child_frame, in metres. A "
        "track on it is no obstacle. Empty is off.",
        canonical=canonical_footprint,
        takes_list=True,
    )
    datum: str = setting(
        "",
        "For GNSS, [latitude, longitude, height] of the origin of frame: degrees, and metres above "
        "the WGS 84 ellipsoid.",
        canonical=canonical_datum,
        takes_list=True,
    )
    datum_yaw: float = setting(
        0.0, "Radians from east to the x axis of frame, anticlockwise.", bounds=(-7.0, 7.0)
    )
    publish_tf: bool = setting(False, "In barycenter mode, whether to broadcast the pose on /tf.")
    odom_frame: str = setting(
        "",
        "In barycenter mode, the frame that publish_tf puts below frame. Empty means child_frame.",
    )
    cross_check: bool = setting(
        False,
        "In barycenter mode, whether to check the inputs against each other before averaging, and "
        "leave out one that is outvoted.",
        live=True,
    )
    objects_type: str = setting(
        "",
        "ROS type in which the fused objects also go out, on ~/objects. Empty is off.",
        choices=("autoware_perception_msgs/msg/TrackedObjects", "vision_msgs/msg/Detection3DArray"),
        canonical=full_type_name,
    )
    ego_odometry: str = setting(
        "", "Odometry topic with the vehicle's twist, for relative velocities. Empty means /tf."
    )
    transform_timeout: float = setting(
        0.5, "Seconds that a message waits for its transform.", bounds=(0.0, 10.0), live=True
    )
    process_noise: float = setting(
        0.5,
        "How hard objects manoeuvre, in m^2/s^3: about 8 for road traffic, and 0.5 for boats.",
        bounds=(0.0, 1e6),
        live=True,
    )
    angular_process_noise: float = setting(
        0.05, "How hard objects turn, in rad^2/s^3.", bounds=(0.0, 1e6), live=True
    )
    gate: float = setting(
        0.99999,
        "The probability that two honest tracks of one object match. Lower is stricter.",
        bounds=(0.01, 1.0 - 1e-12),
        live=True,
    )
    duplicate_distance: float = setting(
        1.0,
        "In fuse mode, the Bhattacharyya distance within which one input's components without ids "
        "are one track.",
        bounds=(0.0, 100.0),
        live=True,
    )
    confirm_weight: float = setting(
        0.0,
        "In fuse mode, the least weight with which a track confirms one of an input that has "
        "starts_tracks false.",
        bounds=(0.0, 1e6),
        live=True,
    )
    identity_timeout: float = setting(
        1.0,
        "In fuse mode, seconds that a vanished object can get its id back.",
        bounds=(0.0, 60.0),
        live=True,
    )
    reference: str = setting(
        "",
        "In fuse mode, the best calibrated input. Another that is overconfident beside it counts "
        "less, and an offset or lag gets a warning. Empty is off.",
        live=True,
    )
    discount_unconfirmed: bool = setting(
        False,
        "In fuse mode, whether to lower the weight of a track that no other input confirms. It "
        "gives the fewest false objects, and hides real ones that only one sensor sees.",
        live=True,
    )
    max_position_sigma: float = setting(
        0.0,
        "In fuse mode, withhold an object whose position is uncertain by more metres than this, "
        "over all axes together. 0 is off.",
        bounds=(0.0, 1e6),
        live=True,
    )
    class_groups: str = setting(
        "",
        "In fuse mode, classes that may match, as in 'car truck, bicycle motorcycle', or 'none'. "
        "Empty means 'car truck bus trailer' if an input is an object list, and else none.",
        live=True,
    )
    max_components: int = setting(
        100, "In reduce mode, the most components to keep.", bounds=(1, MAX_COMPONENTS), live=True
    )
    max_merge_cost: float = setting(
        0.0,
        "In reduce mode, merge further while a merge costs at most this. 0 is off.",
        bounds=(0.0, 1e300),
        live=True,
    )
    prune_weight: float = setting(
        0.0,
        "In reduce mode, drop lighter components and share their weight among the rest.",
        bounds=(0.0, 1e6),
        live=True,
    )
    exact_greedy: bool = setting(
        False,
        "In reduce mode, always merge the cheapest of all pairs next, which is much slower.",
        live=True,
    )
    autostart: bool = setting(
        True, "Whether the node configures and activates itself, or waits for a lifecycle manager."
    )

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, object]) -> Settings:
        """Read settings from dotted ROS parameter names; those not given take their defaults."""
        names = input_names(parameters)
        known = declarations(names)
        values = {name: declaration.default for name, declaration in known.items()}
        for name, value in parameters.items():
            if name in known:
                values[name] = known[name].read(name, value)
            elif name.split(".")[0] not in _OWNED_BY_ROS:
                raise SettingsError(_unknown(name, known, names))
        implied = _implied(values, parameters, names)
        values |= implied
        settings = cls(
            inputs=tuple(InputSettings.from_values(name, values) for name in names),
            implied=frozenset(implied),
            **{name: values[name] for name in declared_in(cls)},
        )
        settings._check_combination()
        return settings

    def parameters(self) -> dict[str, Any]:
        """Return every setting by its dotted ROS parameter name."""
        values = values_of(self)
        values["inputs"] = tuple(source.name for source in self.inputs)
        for source in self.inputs:
            values |= source.parameters()
        return values

    def as_given(self) -> dict[str, Any]:
        """Return `parameters`, less those that are `implied`, to build on."""
        return {key: value for key, value in self.parameters().items() if key not in self.implied}

    @property
    def ego_limits(self) -> tuple[float, ...]:
        """`ego_footprint` as numbers; empty if it is off."""
        return numbers(self.ego_footprint)

    @property
    def datum_place(self) -> tuple[float, ...]:
        """`datum` as numbers; empty if there is none."""
        return numbers(self.datum)

    def confusable_classes(self) -> tuple[tuple[int, ...], ...]:
        """Return the groups of labels that may be one object."""
        has_objects = any(source.is_object_list for source in self.inputs)
        return class_groups(self.class_groups or (ROAD_VEHICLES if has_objects else "none"))

    def changed(self, changes: Mapping[str, object]) -> Settings:
        """Return these settings with `changes` made at run time, or refuse them all."""
        before = self.parameters()
        if "inputs" in changes and input_names(changes) != before["inputs"]:
            raise _not_live("inputs")
        settings = Settings.from_parameters({**self.as_given(), **changes})
        after = settings.parameters()
        for name, declaration in declarations(before["inputs"]).items():
            if after.get(name) != before.get(name) and not declaration.live:
                raise _not_live(name)
        return settings

    def _check_combination(self) -> None:
        self.confusable_classes()  # Refuses a bad group now, not in the first cycle.
        names = [source.name for source in self.inputs]
        if self.reference and self.reference not in names:
            raise SettingsError(
                f"reference must be one of the inputs [{', '.join(names)}], not {self.reference!r}"
                + suggestion(self.reference, names)
            )
        if self.weighting != "fixed" and (self.measure != "reverse_kl" or self.mode == "reduce"):
            raise SettingsError(
                f"weighting {self.weighting} is covariance intersection, which needs measure "
                "reverse_kl in fuse or barycenter mode; change those, or set weighting to fixed"
            )
        for name, mode in _ONLY_IN_MODE.items():
            if getattr(self, name) and self.mode != mode:
                raise SettingsError(f"{name} needs mode {mode}, not {self.mode}; change one")
        for source in self.inputs:
            if source.updates == "by_id" and self.mode == "barycenter":
                raise SettingsError(
                    f"input.{source.name}.updates: by_id is for lists of tracks; set mode to fuse"
                )
        if self.odom_frame and not self.publish_tf:
            raise SettingsError("odom_frame names what publish_tf broadcasts; set publish_tf: true")
        if self.mode == "fuse" and not any(source.starts_tracks for source in self.inputs):
            raise SettingsError(
                "no input has starts_tracks: true, so nothing could be published; set it on one"
            )


_INPUTS = Declaration(("tracks",), "Names of the inputs. Each has its settings under input.NAME.")


def declarations(names: Iterable[str]) -> dict[str, Declaration]:
    """Return the declaration of every parameter that a node with these inputs can have."""
    known = {**declared_in(Settings), "inputs": _INPUTS}
    for name in names:
        known |= input_declarations(name)
    return known


def input_names(parameters: Mapping[str, object]) -> tuple[str, ...]:
    """Return the checked `inputs` parameter, on which the names of the others depend."""
    names: tuple[str, ...] = _INPUTS.read("inputs", parameters.get("inputs", _INPUTS.default))
    if not 1 <= len(names) <= MAX_INPUTS:
        raise SettingsError(
            f"inputs must list 1 to {MAX_INPUTS} names, not {len(names)}; chain nodes for more"
        )
    for name in names:
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise SettingsError(
                f"input name {name!r} must be letters, digits and underscores; "
                "give its topic as input.NAME.topic"
            )
        if names.count(name) > 1:
            raise SettingsError(f"inputs lists {name!r} twice; give each input its own name")
    return names


def _implied(
    values: Mapping[str, object], given: Mapping[str, object], names: tuple[str, ...]
) -> dict[str, object]:
    """Return the defaults that depend on another setting."""
    implied: dict[str, object] = {}
    if not values["measure"]:
        implied["measure"] = "forward_kl" if values["mode"] == "reduce" else "reverse_kl"
    for name in names:
        if f"input.{name}.reliability" not in given:
            # DDS sends old messages only to a reliable reader.
            is_latched = values[f"input.{name}.durability"] == "transient_local"
            implied[f"input.{name}.reliability"] = "reliable" if is_latched else "best_effort"
    return implied


def _unknown(name: str, known: Iterable[str], names: tuple[str, ...]) -> str:
    parts = name.split(".")
    if len(parts) >= 3 and parts[0] == "input" and parts[1] not in names:
        problem = f"unknown parameter {name!r}: {parts[1]!r} is not in inputs [{', '.join(names)}]"
        return problem + (suggestion(parts[1], names) or "; add it there")
    remedy = suggestion(name, known) or "; remove it, or look it up in docs/reference.md"
    return f"unknown parameter {name!r}{remedy}"


def _not_live(name: str) -> SettingsError:
    return SettingsError(f"{name} cannot change at run time; clean up or restart the node first")
