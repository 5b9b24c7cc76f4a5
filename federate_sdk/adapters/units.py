"""Units as FMI and SSP define them, and the linear conversion of a value on its way."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Final

from federate_sdk.errors import ModelError
from federate_sdk.kernel.values import is_array

BASE_UNITS: Final = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")


@dataclass(frozen=True)
class Unit:
    """A value v in this unit is `factor * v + offset` in the base units."""

    name: str
    exponents: tuple[int, ...] | None = None
    """One for each of `BASE_UNITS`. None if the unit has only a name."""
    factor: float = 1
    offset: float = 0
    is_relative: bool = False
    """Whether its values are differences, to which no offset applies."""


class Conversion:
    """`factor * value + offset`, for a number or for each element of an array.

    The two are kept exactly, so that a chain of conversions rounds no more than one does.
    """

    def __init__(self, factor: float | Fraction = 1, offset: float | Fraction = 0) -> None:
        self._exact = _exact(factor), _exact(offset)
        # Whole numbers stay so, and then leave a whole value whole.
        self.factor, self.offset = (
            int(each) if each.denominator == 1 and abs(each) < 2**53 else _rounded(each)
            for each in self._exact
        )

    def __bool__(self) -> bool:
        """Whether it changes anything."""
        return self.factor != 1 or self.offset != 0

    def __str__(self) -> str:
        offset = f" {'-+'[self.offset > 0]} {abs(self.offset):.15g}" if self.offset else ""
        return f"times {self.factor:.15g}{offset}"

    def __call__(self, value: Any) -> Any:
        if type(value) is not float:
            if isinstance(value, list | tuple):
                return [self(each) for each in value]
            if isinstance(value, bool) or not (is_array(value) or hasattr(value, "__float__")):
                raise ModelError(
                    f"The value {value!r:.60} is no number, and cannot be taken {self}. Send "
                    "numbers, or remove the connection's factor and offset."
                )
            if hasattr(value, "dtype") and value.dtype.kind in "iu":
                value = value.astype(float)  # NumPy's whole numbers would wrap around.
        return value * self.factor + self.offset if self.offset else value * self.factor

    def then(self, other: "Conversion") -> "Conversion":
        (factor, offset), (next_factor, next_offset) = self._exact, other._exact
        return Conversion(factor * next_factor, offset * next_factor + next_offset)


def conversion(source: Unit | None, target: Unit | None) -> Conversion:
    """From one unit to another. Raises `ModelError` if their dimensions differ.

    If either is missing or has only a name, nothing is converted: see `doubt`.
    """
    if source is None or target is None or not _can_compare(source, target):
        return Conversion()
    if _dimension(source) != _dimension(target):
        raise ModelError(
            f"The units {source.name!r} ({_spelled(source)}) and {target.name!r} "
            f"({_spelled(target)}) have different dimensions."
        )
    for unit in (source, target):
        if not (0 < abs(unit.factor) < 1e308 and abs(unit.offset) < 1e308):
            raise ModelError(
                f"The unit {unit.name!r} is defined with the factor {unit.factor} and the offset "
                f"{unit.offset}, by which nothing can be converted."
            )
    is_relative = source.is_relative or target.is_relative
    offset = 0 if is_relative else _exact(source.offset) - _exact(target.offset)
    factor = _exact(source.factor) / _exact(target.factor)
    # Two exporters print one factor, such as that of a degree, to different lengths.
    if abs(factor - 1) < 1e-14:
        factor = Fraction(1)
    return Conversion(factor, offset / _exact(target.factor))


def doubt(source: Unit | None, target: Unit | None) -> str | None:
    """Why `conversion` may be wrong for these two, as a sentence."""
    if source is None or target is None or source.name == target.name:
        return None
    names = f"{source.name!r} and {target.name!r}"
    if source.exponents is None or target.exponents is None:
        undefined = source if source.exponents is None else target
        return f"The units {names} differ, and {undefined.name!r} has no definition."
    if source.exponents[-1] != target.exponents[-1] and _dimension(source) == _dimension(target):
        return f"Of the units {names} only one counts radians, so a factor of 2 pi may be missing."
    return None


def mismatch(source: Unit | None, target: Unit | None) -> str | None:
    """What is wrong with passing a value as it is, as a sentence."""
    try:
        needed = conversion(source, target)
    except ModelError as error:
        return str(error)
    if needed and source and target:
        return f"A value in {source.name!r} is taken for one in {target.name!r}, and not {needed}."
    return doubt(source, target)


def _can_compare(source: Unit, target: Unit) -> bool:
    if source.exponents is None or target.exponents is None:
        return False
    # Some exporters write an empty definition for a unit that they do not know.
    is_empty = [not any(each.exponents or ()) and each.factor == 1 for each in (source, target)]
    return not (source.name == target.name and any(is_empty))


def _dimension(unit: Unit) -> tuple[int, ...]:
    """An angle has none, and exporters differ in whether they count it."""
    return (unit.exponents or ())[:-1]


def _spelled(unit: Unit) -> str:
    powers = zip(BASE_UNITS, unit.exponents or (), strict=True)
    return " ".join(name + (f"^{n}" if n != 1 else "") for name, n in powers if n) or "1"


def _exact(number: float | Fraction) -> Fraction:
    """The decimal that it was written as."""
    return number if isinstance(number, Fraction) else Fraction(str(number))


def _rounded(number: Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        raise ModelError("The factor or the offset is beyond 1.79e308.") from None
