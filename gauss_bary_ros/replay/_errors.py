"""The one error of the offline tools."""


class ReplayError(ValueError):
    """A bag, parameter file or option cannot be used. The text names the cause and the fix."""
