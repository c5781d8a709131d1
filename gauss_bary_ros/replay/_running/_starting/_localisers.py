"""What a parameter file for localisers needs: a datum, and inputs that are independent."""

from __future__ import annotations

from gauss_bary_ros.fusion import POSE

from ._draft import Draft
from ._survey import Survey

_TWIST_ONLY = " ".join(f"{field}=-1" for field in POSE)


def choose_datum(draft: Draft, survey: Survey) -> None:
    """Put the origin of the frame at the first fix, if there is one."""
    if survey.first_fix is None:
        return
    latitude, longitude, height = survey.first_fix
    datum = [round(latitude, 9), round(longitude, 9), round(height, 3)]
    draft.set("datum", datum, "The first fix: latitude, longitude and height.")
    draft.set("datum_yaw", 0.0, "Radians from east to the x axis of frame.")
    if placed := [name for name, stream in survey.inputs.items() if stream.frame]:
        draft.doubts.append(
            f"datum puts the origin of {draft.values['frame']} at the first fix, with x east;"
            f" unless that holds for {' and '.join(placed)} too, correct datum and datum_yaw"
        )


def note_dependence(draft: Draft, survey: Survey) -> None:
    """Warn of an input that is placed with a link that another input's localiser publishes."""
    for name, stream in survey.inputs.items():
        if link := survey.correction_between(stream.frame, draft.values["frame"]):
            parent, child = link
            if sources := [other for other, own in survey.inputs.items() if own.frame == parent]:
                draft.doubts.append(
                    f"{name} is not independent of {' or '.join(sources)} if that localiser"
                    f" publishes {parent} -> {child}: {name} is placed through that link, and so"
                    f" repeats its errors; leave {name} out, or use only its twist, with"
                    f" input.{name}.variance_override: '{_TWIST_ONLY}' and, if it states no"
                    " variances, ones such as vx=0.01 vy=0.01 vyaw=0.01 after those"
                )
