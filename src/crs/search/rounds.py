"""The rounds of the search: one for each statics iteration, and a final one for the stack.

The rules and the loop in memory both follow this schedule.
"""

from typing import NamedTuple

from crs.config.stack import StackConfig
from crs.config.statics import Mode, StaticsConfig


class Round(NamedTuple):
    name: str  # the number of a statics iteration, from 1, or "final"
    mode: Mode

    @classmethod
    def named(cls, name: str, config: StaticsConfig) -> "Round":
        """The first round has no operators to start from, and the final one owes nothing to earlier ones."""
        return cls(name, "search" if name in ("1", FINAL.name) else config.mode)

    @property
    def previous(self) -> str:
        """The name of the iteration before this one. Iteration 0 is the data as they came."""
        return str(int(self.name) - 1)

    @property
    def searches(self) -> bool:
        """Whether it searches and smooths anew, or else starts from the previous round's optimised events."""
        return self.mode == "search"

    def settings(self, config: StackConfig) -> StackConfig:
        """Statics rest on the strongest events, so only the final round looks for crossing ones."""
        return config if self == FINAL else config.model_copy(update={"max_dips": 1})

    @property
    def holds_operators(self) -> bool:
        """Whether it only stacks new wavelets along the operators that it starts from."""
        return self.mode == "restack"


FINAL = Round("final", "search")


def statics_rounds(config: StaticsConfig) -> list[Round]:
    return [Round.named(str(number + 1), config) for number in range(config.iterations)]
