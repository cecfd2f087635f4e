"""Reading files, whichever way they were saved."""

import codecs
import re
from pathlib import Path

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.spec import limits

# UTF-32 first: its little-endian mark begins with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
GUESSES = {"cp949": "CP949 (Korean)", "cp1252": "CP1252 (Western)"}
SAMPLE = re.compile(r"[A-Za-z]{0,12}[^\x00-\x7f][^\x00-\x1f\"',;|]{0,24}")  # around what is not ASCII


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    """Return the content of a file, which may be no longer than `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(Problem(f"cannot be read ({reason}); check the path", str(path))) from None
    if len(content) > limit:
        raise TooBigError(Problem(f"is larger than the limit of {limit // 10**6} MB", str(path)))
    return content


def decode(content: bytes, name: str) -> str:
    """Return a file's content as text with plain line ends, whichever encoding it is in."""
    not_text = InputError(Problem("is not text in an encoding that ftcsim reads; save it as UTF-8", name))
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        raise not_text from None
    if "\0" in text:
        raise not_text
    text = text.lstrip("\ufeff")  # a second byte-order mark
    text = text.rstrip("\x1a")  # DOS's end of file
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_warnings(content: bytes, name: str) -> list[str]:
    """Return a warning if `decode` has to guess a file's encoding, with a sample of the text that it gives.

    Chinese in GBK is valid as Korean, and Russian in CP1251 as Western, so only a reader can tell.
    """
    guess = GUESSES.get(_encoding(content))
    if guess is None:
        return []
    text = decode(content, name)
    sample = SAMPLE.search(text)
    assert sample  # plain ASCII is valid UTF-8
    line = text.count("\n", 0, sample.start()) + 1
    return [
        f"{name} is not in UTF-8, so its encoding was GUESSED as {guess}. Line {line} then has "
        f"'{sample[0].strip()}'. If that is garbled, so is its other text. Save the file as UTF-8."
    ]


def _encoding(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    if b"\0" in content:  # UTF-16 with no mark, in which the high byte of a Latin letter is 0
        is_high_byte_first = content[::2].count(0) > content[1::2].count(0)
        return "utf-16-be" if is_high_byte_first else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp949" if _looks_korean(content) else "cp1252"
    return "utf-8"


def _looks_korean(content: bytes) -> bool:
    """Western text can be valid CP949, but then it spells only rare syllables and ideographs."""
    try:
        pairs = [letter.encode("cp949") for letter in content.decode("cp949") if not letter.isascii()]
    except UnicodeError:
        return False
    # These bytes are the signs and the everyday syllables of the standard KS X 1001.
    common = [pair for pair in pairs if 0xA1 <= pair[0] <= 0xC8 and pair[-1] >= 0xA1]
    return len(common) > len(pairs) / 2
