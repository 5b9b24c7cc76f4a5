"""What a model description says of how an FMU can be coupled: dependencies, units and events."""

import contextlib
import functools
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Final

from federate_sdk.adapters.exchange.member import Quantity
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.variables import Variable
from federate_sdk.adapters.units import BASE_UNITS, Unit
from federate_sdk.errors import ModelError
from rti_protocol.names import listing

_PRECISIONS: Final = {"Real": 2**-52, "Float64": 2**-52, "Float32": 2**-23}

Identity = tuple[str, int]
"""Equal for the aliases of one variable."""


class Structure:
    """Answers for the variables of one FMU. Where the FMU declares nothing, it assumes the most."""

    def __init__(self, package: Package, inputs: Mapping[str, Variable]) -> None:
        self._package, self._inputs = package, inputs
        self._declared = {each.name: each for each in package.description.modelVariables}

    def dependencies(self, output: str, at_start: bool) -> Collection[str]:
        """The inputs that reach the variable with no step between."""
        declared = self._declared[output]
        identity = self._identity(declared)
        if identity in self._input_names:
            return self._input_names[identity]
        if declared.variability in ("constant", "fixed") and not at_start:
            return ()
        if declared.variability == "constant" or declared.causality in ("independent", "input"):
            return ()
        if at_start and declared.initial == "exact":
            return ()
        listed = self._unknowns[at_start].get(identity)
        if listed is None:
            return self._inputs
        direct = {name for each in listed for name in self._input_names.get(each, ())}
        # FMI 2.0 leaves parameters out of these lists.
        return direct | self._parameters

    def quantity(self, variable: Variable) -> Quantity:
        if (precision := _PRECISIONS.get(variable.type)) is None:
            return Quantity(shape=variable.shape)
        declared = self._declared[variable.name]
        nominal = 1.0
        with contextlib.suppress(TypeError, ValueError):
            if 0 < (stated := abs(float(_inherited(declared, "nominal")))) < math.inf:
                nominal = stated
        return Quantity(self._unit(declared), variable.shape, nominal, precision)

    def is_discrete(self, name: str) -> bool:
        return bool(self._declared[name].variability != "continuous")

    def refuse_clocks(self, used: Iterable[str]) -> None:
        """Clocks that only the FMU itself sees are its own affair."""
        every = self._declared.values()
        clocks = [v.name for v in every if v.type == "Clock" and v.causality != "local"]
        clocked = [name for name in used if self._declared[name].clocks]
        if clocks or clocked:
            what = (
                f"the clocks {listing(clocks, 4)}"
                if clocks
                else f"the clocked {listing(clocked, 4)}"
            )
            raise ModelError(
                f"{self._package.name} has {what}, and Tickgate neither activates nor follows an "
                "FMU's clocks. Export it without them, with discrete inputs and outputs instead."
            )

    def _unit(self, declared: Any) -> Unit | None:
        if not (name := _inherited(declared, "unit")):
            return None
        if (base := self._base_units.get(name)) is None:
            return Unit(name)
        is_relative = self._relative.get(getattr(declared.alias, "name", declared.name))
        if is_relative is None:
            is_relative = bool(getattr(declared.declaredType, "relativeQuantity", False))
        exponents = tuple(int(getattr(base, each)) for each in BASE_UNITS)
        return Unit(name, exponents, base.factor, base.offset, is_relative)

    def _identity(self, declared: Any) -> Identity:
        kind = "Integer" if declared.type == "Enumeration" else declared.type
        return "" if self._package.is_fmi3 else kind, declared.valueReference

    @functools.cached_property
    def _input_names(self) -> dict[Identity, list[str]]:
        names: dict[Identity, list[str]] = {}
        for name in self._inputs:
            names.setdefault(self._identity(self._declared[name]), []).append(name)
        return names

    @functools.cached_property
    def _parameters(self) -> set[str]:
        return {name for name, each in self._inputs.items() if each.causality != "input"}

    @functools.cached_property
    def _unknowns(self) -> list[dict[Identity, list[Identity]]]:
        """Those that declare their dependencies: during the run, and at the start."""
        description = self._package.description
        return [
            {
                self._identity(each.variable): [*map(self._identity, each.dependencies)]
                for each in unknowns
                if each.dependencies is not None
            }
            for unknowns in (description.outputs, description.initialUnknowns)
        ]

    @functools.cached_property
    def _base_units(self) -> dict[str, Any]:
        return {each.name: each.baseUnit for each in self._package.description.unitDefinitions}

    @functools.cached_property
    def _relative(self) -> dict[str, bool]:
        """What variables state as their `relativeQuantity`, which FMPy reads only for types."""
        from lxml import etree  # type: ignore[import-untyped]  # FMPy's parser, which took it.

        parser = etree.XMLParser(resolve_entities=False, huge_tree=True)
        tree = etree.fromstring(self._package.description_text(), parser)
        stated = {}
        for each in tree.iterfind("ModelVariables//*[@relativeQuantity]"):
            name = each.get("name") or each.getparent().get("name")
            stated[name] = each.get("relativeQuantity").strip() in ("true", "1")
        return stated


def _inherited(declared: Any, attribute: str) -> Any:
    return getattr(declared, attribute) or getattr(declared.declaredType, attribute, None)
