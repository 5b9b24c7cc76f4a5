"""A fast path for the usual connection: a double, between two FMUs that share a kernel and a step.

If no output of the receiver follows its inputs, it only keeps the value for its next step. The
sender can then put it there, which saves an event and a firing: half of what a step costs. At the
end of each instant the receiver has the state that the wire would have given it.
"""

from typing import TYPE_CHECKING, Any

from federate_sdk.kernel import rewiring
from federate_sdk.kernel.graph import actor_of, director_of, name_of, sources_of, wires_of
from federate_sdk.kernel.ports import Input

if TYPE_CHECKING:
    from federate_sdk.adapters.fmi.cosimulation import Cosimulation


class _Keeping(Input[float]):
    """The end of a shortened wire."""

    __slots__ = ("_conversion", "_fmu", "_kernel", "_variable")

    def __init__(self, fmu: "Cosimulation", name: str) -> None:
        super().__init__()
        self._fmu, self._variable, self._conversion = fmu, name, fmu.conversion_for(name)
        self._kernel = director_of(fmu)

    def _receive(self, wire: int, value: Any) -> None:
        fmu = self._fmu
        if self._conversion is not None:
            value = self._conversion(value)
        # The sender may have had its turn at this microstep before the receiver has stepped.
        if fmu._fmu_time == self._kernel.time:
            fmu._for_next_step[self._variable] = value
        else:
            fmu._for_step_after[self._variable] = value


def shorten_wires(fmu: "Cosimulation") -> None:
    """For its `initialize`, if its inputs are not logged. Its ports have their variables' names."""
    wired = {name: fmu.input_variables[name] for name, p in fmu.inputs.items() if sources_of(p)}
    # The order in which values come would decide between two aliases.
    has_aliases = len({(each.type, each.reference) for each in wired.values()}) < len(wired)
    if fmu.timetable.later or fmu.regular_step() is None or has_aliases:
        return
    for name in (name for name, variable in wired.items() if variable.is_double):
        (source,), wire = sources_of(fmu.inputs[name]), (fmu.inputs[name], 0)
        sender = actor_of(source)
        if (
            isinstance(sender, type(fmu))
            and sender.regular_step() == fmu.regular_step()
            and sender.output_variables[name_of(source)].is_double
            and wire in wires_of(source)  # A cut takes away those that leave the kernel.
        ):
            rewiring.redirect(source, wire, _Keeping(fmu, name))
