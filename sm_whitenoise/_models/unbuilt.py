"""A model that can be explained, but not fitted again."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._input import Sample, as_sample
from .model import Construction, Extension, Model


@dataclass(frozen=True)
class Unbuilt(Model):
    reason: str
    is_table: bool = False  # whether these are data, which a test can take with their exog

    family = ""

    @property
    def name(self) -> str:
        return "your model with more lags"

    @property
    def refusal(self) -> str:
        return self.reason

    def construction(self) -> Construction:
        raise ValueError(self.reason)

    def longer(self, reach: int, periods: Sequence[int]) -> list[Extension]:
        choices = [tuple(range(1, count + 1)) for count in range(1, reach + 1)]
        unchecked = Unbuilt(self.data, self.exog, self.reason)
        return [Extension((unchecked,), lags) for lags in choices + [(x,) for x in periods]]

    def residuals(self) -> Sample | None:
        return (
            as_sample(self.data, self.exog if self.exog.size else None) if self.is_table else None
        )

    def code(self) -> str:
        return ""

    def objects(self) -> dict[str, object]:
        return {}
