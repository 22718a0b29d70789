"""Splits the text of a model file into words that know their line."""

import re
from dataclasses import dataclass

from riskcore.errors import InputError, suggest

MAX_WORDS = 2_000_000


@dataclass
class Tokens:
    """The words of a file, and how many of them have been read."""

    file: str
    words: list[str]
    lines: list[int]
    position: int = 0

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.lines[max(self.position - 1, 0)]}"

    def take(self) -> str:
        if self.position == len(self.words):
            raise InputError(self.place, "ends inside a block.", "Check the braces and semicolons.")
        self.position += 1
        return self.words[self.position - 1]

    def until(self, end: str) -> list[str]:
        words = list(iter(self.take, end))
        if end != ";" and (stray := [word for word in words if word in ("{", "}", ";")]):
            raise InputError(self.place, f"has '{stray[0]}' before '{end}'.", "Check the brackets.")
        return words

    def unknown(self, word: str, known: list[str]) -> InputError:
        return InputError(self.place, f"'{word[:40]}' is not supported here.", suggest(word, known))


def too_many_words(file: str) -> InputError:
    """Make the error for a model file that would take too long to read."""
    cause = f"has more than the limit of {MAX_WORDS:,} words and numbers."
    return InputError(file, cause, "Check that this is the right file, or split the model.")


def split_words(text: str, file: str, pattern: re.Pattern[str]) -> Tokens:
    """Split text by a pattern whose group `comment` is dropped, and `open` is an unclosed one."""
    tokens, line, seen = Tokens(file, [], []), 1, 0
    for count, match in enumerate(pattern.finditer(text)):
        line, seen = line + text.count("\n", seen, match.start()), match.start()
        if match.lastgroup == "open":
            cause = "a quotation mark or a comment is not closed."
            raise InputError(f"{file}, line {line}", cause, "Close it.")
        if count >= MAX_WORDS:
            raise too_many_words(file)
        if not match.lastgroup:
            tokens.words.append(match[0])
            tokens.lines.append(line)
    return tokens
