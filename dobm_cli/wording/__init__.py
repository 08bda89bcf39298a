"""The sentences that results and failures carry. The core says what happened; this words it."""

from enum import Enum


class Sentence(Enum):
    """A named outcome, whose value is its wording. Calling it fills in the facts."""

    value: str

    def __call__(self, **facts: object) -> str:
        return self.value.format(**facts)
