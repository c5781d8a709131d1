"""The lifecycle node: its states, its parameters and its word on /diagnostics."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from gauss_bary_ros.fusion import Settings, SettingsError

from ._driver import Driver
from ._monitoring._diagnostics import Diagnostics
from ._monitoring._findings import Finding, idle
from ._parameters import declare, parameter_values, with_any_changes
from ._topics import Topics

_QOS_OVERRIDES = "qos_overrides."


class FusionNode(LifecycleNode):
    """Has a `Driver` from configure to cleanup. Bad parameters raise a `SettingsError`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("gauss_bary", **options)
        # All that was given, declared or not, so that a misspelt name is seen.
        given = {name: entry.value for name, entry in self._parameter_overrides.items()}
        self.settings = Settings.from_parameters(given)
        if given.keys().isdisjoint(self.settings.parameters()):
            self.get_logger().info(
                "no settings given, so all are defaults; a parameter file applies only if its "
                f"top key is /** or {self.get_fully_qualified_name()}"
            )
        declare(self, self.settings)
        self._driver: Driver | None = None
        self._qos_overrides = {name for name in given if name.startswith(_QOS_OVERRIDES)}
        publisher = Topics(self, self._qos_overrides).advertise(DiagnosticArray, "/diagnostics")
        self._diagnostics = Diagnostics(self, publisher, self._findings)
        self._refuse_invalid_transitions()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("configure", self._configure)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._driver
        return self._transition("activate", self._driver.start)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._driver
        return self._transition("deactivate", self._driver.stop)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("clean up", self._release)

    on_shutdown = on_error = on_cleanup

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """Make all of the changes, or none and say why. Every parameter service ends up here.

        A set-parameters callback would not do: it is not shown unknown names, and on Humble it
        cannot turn `10` or `"5e-06"` into the declared type.
        """
        changes = {entry.name: entry.value for entry in parameter_list}
        try:
            settings = self._changed(changes)
        except SettingsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        # One setting can move another, as `mode` moves a `measure` that was left unset.
        values, before = parameter_values(settings), parameter_values(self.settings)
        typed = [
            Parameter(name, value=value)
            for name, value in values.items()
            if name in before and (name in changes or value != before[name])
        ]
        typed += [entry for entry in parameter_list if entry.name == "use_sim_time"]
        result = super().set_parameters_atomically(typed)
        if result.successful:
            if values.keys() != before.keys():
                for name in before:
                    self.undeclare_parameter(name)
                declare(self, settings)
            self.settings = settings
            if self._driver:
                self._driver.reconfigure(settings)
        return result

    def _changed(self, changes: Mapping[str, object]) -> Settings:
        change = Settings.changed if self._driver else with_any_changes
        settings = change(self.settings, changes)
        # The rest are ROS's own. A dump holds them too, so their present value is no error.
        for name in changes.keys() - settings.parameters().keys() - {"use_sim_time"}:
            if self.get_parameter_or(name).value != changes[name]:
                raise SettingsError(f"{name} is read at start-up; put it in the parameter file")
        return settings

    def _configure(self) -> None:
        self._driver = Driver(self, self.settings, self._qos_overrides)
        for name in sorted(self._qos_overrides):
            if not self.has_parameter(name):
                self.get_logger().warning(
                    f"{name} has no effect; write qos_overrides./TOPIC.subscription.POLICY or "
                    ".publisher.POLICY, with the full name of an input, an output or /tf"
                )
        topics = (
            f"{source.name} ({self.resolve_topic_name(source.topic)})"
            for source in self.settings.inputs
        )
        self.get_logger().info(
            f"mode {self.settings.mode}, measure {self.settings.measure}, "
            f"rate {self.settings.rate:g} Hz, inputs {', '.join(topics)}"
        )

    def _release(self) -> None:
        if self._driver:
            self._driver.close()
        self._driver = None

    def _transition(self, name: str, action: Callable[[], None]) -> TransitionCallbackReturn:
        try:
            action()
        except Exception as error:  # rclpy would swallow it without a word
            self.get_logger().error(f"cannot {name}: {error}")
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def _refuse_invalid_transitions(self) -> None:
        """rclpy lets a request such as "configure" to an active node end the process."""
        service = next(entry for entry in self.services if entry.srv_type is ChangeState)
        change_state = service.callback

        def answer(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except RuntimeError:
                self.get_logger().error(
                    f"transition {request.transition.id} does not start from the current state; "
                    "under a lifecycle manager, set autostart to false"
                )
                return ChangeState.Response(success=False)

        service.callback = answer

    def _findings(self) -> list[Finding]:
        return self._driver.findings() if self._driver else idle("not configured", {})
