"""The stream of tokens that arithmetic and the `up` expression are parsed from."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ftcsim.errors import InputError
from ftcsim.spec import limits

LONGEST_QUOTATION = 60  # characters


def abridged(text: str) -> str:
    """Return an expression, cut short enough for a message to quote it."""
    if len(text) <= LONGEST_QUOTATION:
        return text
    return text[: LONGEST_QUOTATION - 3] + "..."


class Tokens:
    """The tokens of one expression, and how far a parser has come in them."""

    def __init__(self, text: str, pattern: re.Pattern[str]) -> None:
        self._text = text
        self._tokens: list[str] = pattern.findall(text)
        self._position = 0
        self._depth = 0
        if len(self._tokens) > limits.EXPRESSION_TOKENS:
            raise InputError(f"the expression has more than the limit of {limits.EXPRESSION_TOKENS:,} terms")

    def peek(self) -> str:
        """Return the next token, or "" at the end."""
        if self._position >= len(self._tokens):
            return ""
        return self._tokens[self._position]

    def take(self) -> str:
        """Return the next token, and move past it."""
        token = self.peek()
        self._position += 1
        return token

    def accept(self, *words: str) -> bool:
        """Move past the next token if it is one of `words`, in any letter case, and return whether it was."""
        if self.peek().lower() not in words:
            return False
        self._position += 1
        return True

    def expect(self, word: str) -> None:
        """Move past the next token, which must be `word`."""
        if not self.accept(word):
            raise self.unexpected(f"'{word}'")

    def expect_end(self) -> None:
        """Refuse any token that is left."""
        if self.peek():
            raise self.unexpected("an operator or the end")

    def unexpected(self, wanted: str) -> InputError:
        """Return the error that says to write `wanted` in place of the next token."""
        found = f"'{self.peek()[:20]}'" if self.peek() else "the end"
        return InputError(f"in '{abridged(self._text)}', found {found}; write {wanted} there")

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Count one level of a parser's recursion, so that no text can overflow the stack."""
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}")
        yield
        self._depth -= 1
