"""The token stream that both expression languages are parsed from. Nothing reaches `eval`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ftcsim.errors import InputError
from ftcsim.spec import limits


class Tokens:
    def __init__(self, text: str, pattern: re.Pattern[str]) -> None:
        self.text = text if len(text) <= 60 else text[:57] + "..."
        self.items: list[str] = pattern.findall(text)
        self.position = 0
        self.depth = 0
        if len(self.items) > limits.EXPRESSION_TOKENS:
            raise InputError(f"the expression has more than the limit of {limits.EXPRESSION_TOKENS:,} terms")

    def peek(self, ahead: int = 0) -> str:
        position = self.position + ahead
        return self.items[position] if position < len(self.items) else ""

    def take(self) -> str:
        self.position += 1
        return self.peek(-1)

    def accept(self, *words: str) -> bool:
        found = self.peek().lower() in words
        self.position += found
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(f"'{word}'" if word else "an operator or the end")

    def unexpected(self, wanted: str) -> InputError:
        found = f"'{self.peek()[:20]}'" if self.peek() else "the end"
        return InputError(f"in '{self.text}', found {found}; write {wanted} there")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}")
        yield
        self.depth -= 1
