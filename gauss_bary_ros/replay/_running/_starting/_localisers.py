"""Whether localisers are independent, as far as a bag shows."""

from __future__ import annotations

from gauss_bary_ros.fusion import POSE

from ._draft import Draft
from ._survey import Survey

_TWIST_ONLY = " ".join(f"{field}=-1" for field in POSE)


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
