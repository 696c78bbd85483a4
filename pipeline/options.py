"""How to level: the same options on the command line, in the API and in Python."""

import math
import re
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError, field_validator

from pipeline import limits
from pipeline.document import Amount, Document, Id, explain
from pipeline.errors import LevelwiseError, quoted

_DEADLINE = re.compile(r"\+[0-9]{1,6}|\+[0-9]{1,6}(\.[0-9]{1,6})?%")
_FACTORS = TypeAdapter(dict[Id, Amount])


class Options(Document):
    """Levelling options. docs/cli.md describes each."""

    method: Literal["search", "paper"] = "search"
    effort: Literal["normal", "quick", "thorough"] = "normal"
    objective: Literal["variance", "peak", "overload"] = "variance"
    weights: str | dict[str, float] = "relative"
    deadline: int | str | None = None
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0

    @field_validator("weights", mode="plain", json_schema_input_type=str | dict[str, float])
    @classmethod
    def _read_weights(cls, value: object) -> str | dict[str, float]:
        if isinstance(value, str) and value in ("relative", "equal"):
            return value
        try:
            factors = _FACTORS.validate_python(_pairs(value) if isinstance(value, str) else value)
            if all(f == 0 or f >= limits.SMALLEST_DEMAND for f in factors.values()):
                return factors
        except ValueError:
            pass
        raise ValueError(
            f"is {quoted(value)}; give relative, equal, or factors of 0 or more such as "
            "crane=5,crew=1"
        )

    @field_validator("deadline", mode="plain", json_schema_input_type=int | str | None)
    @classmethod
    def _read_deadline(cls, value: object) -> int | str | None:
        if isinstance(value, str) and re.fullmatch(r"[0-9]{1,9}", value):
            value = int(value)
        if value is None or (type(value) is int and 0 <= value <= limits.HORIZON):
            return value
        if isinstance(value, str) and _DEADLINE.fullmatch(value):
            return value
        raise ValueError(
            f"is {quoted(value)}; give ticks (40, at most {limits.HORIZON:,}), or a margin beyond "
            "the critical path (+5 or +10%)"
        )

    def factor(self, resource: str) -> float:
        """How much more this resource counts than the others."""
        return self.weights.get(resource, 1.0) if isinstance(self.weights, dict) else 1.0


def _pairs(text: str) -> dict[str, float]:
    """Read `crane=5,crew=1`."""
    pairs = [part.rpartition("=") for part in text.split(",")]
    numbers = {name.strip(): float(number) for name, _, number in pairs}
    if len(numbers) < len(pairs):
        raise ValueError("a name is given twice")
    return numbers


def with_margin(critical_path: int, margin: str) -> int:
    """The horizon for `+N` or `+N%`. A part of a tick counts as a whole one."""
    if margin.endswith("%"):
        return critical_path + math.ceil(critical_path * Fraction(margin[:-1]) / 100)
    return critical_path + int(margin)


def build_options(values: Any) -> Options:
    """Options from plain data. Whatever is wrong with them is raised as a LevelwiseError."""
    try:
        return Options.model_validate(values)
    except ValidationError as error:
        raise LevelwiseError("invalid_options", explain(error)) from None
