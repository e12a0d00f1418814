"""What the reader has to say: its questions, its warnings, and how they quote a file."""

from collections.abc import Iterable
from typing import NamedTuple

from fishdyn.diagnostics import Diagnostics, WarningCode
from fishdyn.errors import Fault, InvalidInputError

_LONGEST_QUOTE = 60
"""The most characters of a cell that a message repeats."""
_MOST_SENTENCES = 12
"""How many remarks one warning gathers before it only counts the rest."""
_MOST_QUESTIONS = 20
_MOST_CHOICES = 250


class Question(NamedTuple):
    """Something that a file leaves open, the option that settles it, and values for that."""

    option: str
    detail: str
    choices: list[str]


class Findings:
    """The questions and the warnings of one reading.

    After a question the reader goes on with a provisional answer, so that one refusal can ask
    everything. No data come from such a reading.
    """

    def __init__(self) -> None:
        self.questions: list[Question] = []
        self.place = ""
        """The words that begin a question, to say which of several files it is about."""
        self._notes: dict[WarningCode, dict[str, dict[str, None]]] = {}
        self._endings: dict[WarningCode, str] = {}

    def ask(self, option: str, detail: str, choices: Iterable[str] = ()) -> None:
        """An option with fixed values, such as `decimal`, is asked for only once."""
        question = Question(option, self.place + detail, list(choices)[:_MOST_CHOICES])
        asked = any(
            each == question or (each.choices and (each.option, each.choices) == question[::2])
            for each in self.questions
        )
        if not asked and len(self.questions) < _MOST_QUESTIONS:
            self.questions.append(question)

    def has_asked(self, *options: str) -> bool:
        return any(each.option in options for each in self.questions)

    def refusal(self) -> InvalidInputError:
        """The error that asks every open question."""
        faults = [Fault(f"/{each.option}", each.detail) for each in self.questions]
        return InvalidInputError(" ".join(f"{f.pointer}: {f.detail}" for f in faults), faults)

    def warn(self, code: WarningCode, sentence: str, subject: str | None = None) -> None:
        """Records a remark. All the subjects of one sentence are listed in place of its `{}`."""
        subjects = self._notes.setdefault(code, {}).setdefault(sentence, {})
        if subject is not None:
            subjects[subject] = None

    def close(self, code: WarningCode, sentence: str) -> None:
        """Sets the sentence with which the warning of a code ends."""
        self._endings[code] = sentence

    def report(self, diagnostics: Diagnostics) -> None:
        """Gives one warning for each code."""
        for code, notes in self._notes.items():
            sentences = [
                sentence.replace("{}", listed(subjects), 1) if subjects else sentence
                for sentence, subjects in notes.items()
            ]
            if (more := len(sentences) - _MOST_SENTENCES) > 0:
                sentences[_MOST_SENTENCES:] = [f"There are {more} more remarks of this kind."]
            diagnostics.warn(code, " ".join([*sentences, self._endings.get(code, "")]).strip())


def refusal(detail: str, option: str = "file") -> InvalidInputError:
    """An error after which reading cannot go on. It points at an option, or else at the file."""
    return InvalidInputError.at((option,), detail)


def quoted(cell: object) -> str:
    """A cell or a name in quotation marks, on one line, and cut short if it is long."""
    text = " ".join(str(cell).split())
    return f"'{text[:_LONGEST_QUOTE]}...'" if len(text) > _LONGEST_QUOTE else f"'{text}'"


def listed(items: Iterable[str], most: int = 12) -> str:
    """The first `most` items with commas between them, and a count of any others."""
    words = list(items)
    shown = ", ".join(words[:most])
    return f"{shown} and {len(words) - most} more" if len(words) > most else shown


def listed_times(times: Iterable[float], most: int = 12) -> str:
    return listed((f"{time:.7g}" for time in times), most)
