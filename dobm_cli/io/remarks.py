"""What the stages have to say: faults, notes and warnings."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from dobm_cli.text import source_label
from dobm_cli.wording import phrase


class Fault(Exception):
    """Something wrong in the file. The top of the reader adds the file's name."""

    def __init__(self, template: str, *facts: object, line: int | None = None) -> None:
        self.message, self.line = phrase(template, *facts), line
        super().__init__(self.message)

    def located(self, source: str) -> str:
        """The message with its file and line."""
        line = "" if self.line is None else f", line {self.line}"
        return phrase("{}{}: {}", source_label(source), line, self.message)


@dataclass
class Remarks:
    """Notes say what was detected or assumed; warnings say what may be wrong. Both may repeat."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, template: str, *facts: object) -> None:
        self.notes.append(phrase(template, *facts))

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def __add__(self, other: "Remarks") -> "Remarks":
        return Remarks(self.notes + other.notes, self.warnings + other.warnings)


def quoted(text: str, most: int = 40) -> str:
    """Text from the file, without its middle if long, and with control characters spelled out."""
    text = text.strip()
    return repr(text if len(text) <= most else f"{text[: most // 2]}...{text[3 - most // 2 :]}")


def argument(text: str, otherwise: str = "TEXT") -> str:
    """Text from the file as the value of a flag, if it can be typed."""
    return text if text.isprintable() and len(text) <= 40 else otherwise


def listed(names: Iterable[str], most: int = 15) -> str:
    shown = [quoted(name, 120) for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
