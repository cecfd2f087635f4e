"""Machine code for the function through which an FMU logs its messages.

FMI 2 logs as `printf` does, with any number of arguments, which no Python callback can take. And an FMU may
log in each of a million steps. So this code fills in the arguments, and keeps the first message of each kind.
It calls only built-in methods, and no Python code, in which a Ctrl-C would be lost.
"""

import ctypes
import platform
import sys
from collections import deque
from typing import Any, ClassVar, Self

from llvmlite import ir

from ftcsim.jit.native.fmu_stepper import BYTE, C_INT, DISCARD, OK, WORD
from ftcsim.jit.native.function import MachineCode

LONGEST = 1024  # bytes of a message
LAST_ERRORS = 3
TEXT = BYTE.as_pointer()
SIGNATURES = {  # by the version of FMI. In both, the status, the category and the message come last
    2: ir.FunctionType(ir.VoidType(), [TEXT, TEXT, C_INT, TEXT, TEXT], var_arg=True),
    3: ir.FunctionType(ir.VoidType(), [TEXT, C_INT, TEXT, TEXT]),
}
# On these systems a `va_list` is a pointer. On the others it is a structure, which is passed by its address.
IS_LIST_A_POINTER = sys.platform == "win32" or (sys.platform, platform.machine()) == ("darwin", "arm64")


class Logger:
    """A logging function, with what it has been told. A message with the status OK is dropped.

    Not every FMU hands back the pointer that would tell its instances apart, so each needs its own function.
    Those are used again and never freed, which saves compiling them.
    """

    _spare: ClassVar[dict[int, list[Any]]] = {version: [] for version in SIGNATURES}

    def __init__(self, version: int) -> None:
        self.heard: dict[bytes, bytes] = {}  # the first message of each kind, by its text without numbers
        self.errors: deque[bytes] = deque(maxlen=LAST_ERRORS)  # those with the status of a failure
        self._version = version
        self._keep = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p)(self.heard.setdefault)
        self._keep_error = ctypes.CFUNCTYPE(None, ctypes.c_char_p)(self.errors.append)
        self._code = MachineCode(SIGNATURES[version], self._emit)
        self.address = self._code.address

    @classmethod
    def take(cls, version: int) -> Self:
        """Return a logger that nothing else uses, until it is given back."""
        try:
            return cls._spare[version].pop()
        except IndexError:
            return cls(version)

    def give_back(self) -> None:
        """Forget all messages, and let another instance use this logger."""
        self.heard.clear()
        self.errors.clear()
        self._spare[self._version].append(self)

    def take_heard(self) -> list[bytes]:
        """Return the messages that have been kept, and forget them."""
        messages = list(self.heard.values())
        self.heard.clear()
        return messages

    def _emit(self, builder: Any, *arguments: Any) -> None:
        status, _, message = arguments[-3:]
        text = builder.alloca(BYTE, LONGEST)
        kind = builder.alloca(BYTE, LONGEST)
        further_arguments = builder.bitcast(builder.alloca(WORD, 4), TEXT)  # room for any `va_list`
        is_missing = builder.icmp_unsigned("==", message, TEXT(None))
        with builder.if_then(builder.or_(builder.icmp_signed("==", status, C_INT(OK)), is_missing)):
            builder.ret_void()

        if self._version == 2:
            _fill_in(builder, text, message, further_arguments)
            message = text
        _copy_without_numbers(builder, message, kind)
        _call(builder, self._keep, kind, message)
        with builder.if_then(builder.icmp_signed(">=", status, C_INT(DISCARD))):
            _call(builder, self._keep_error, message)
        builder.ret_void()


def _call(builder: Any, function: Any, *arguments: Any) -> None:
    """Emit a call of a ctypes function, whose result is not used."""
    signature = ir.FunctionType(ir.VoidType(), [each.type for each in arguments])
    address = WORD(ctypes.cast(function, ctypes.c_void_p).value)
    builder.call(builder.inttoptr(address, signature.as_pointer()), arguments)


def _fill_in(builder: Any, text: Any, template: Any, further_arguments: Any) -> None:
    """Emit the formatting of a template into `text`, with the further arguments of the current function."""
    signature = ir.FunctionType(ir.VoidType(), [TEXT])
    builder.call(ir.Function(builder.module, signature, "llvm.va_start"), [further_arguments])
    passed = further_arguments
    if IS_LIST_A_POINTER:
        passed = builder.load(builder.bitcast(further_arguments, TEXT.as_pointer()))
    builder.store(BYTE(0), text)
    _call(builder, ctypes.pythonapi.PyOS_vsnprintf, text, WORD(LONGEST), template, passed)
    builder.call(ir.Function(builder.module, signature, "llvm.va_end"), [further_arguments])


def _copy_without_numbers(builder: Any, text: Any, copy: Any) -> None:
    """Emit a copy of a text without its digits, but for those within a name such as "tank2" or "x[2]"."""
    before = builder.block
    loop = builder.append_basic_block()
    after = builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    read = builder.phi(WORD)
    written = builder.phi(WORD)
    is_in_name = builder.phi(ir.IntType(1))

    character = builder.load(builder.gep(text, [read]))
    builder.store(character, builder.gep(copy, [written]))
    is_digit = _is_between(builder, character, "0", "9")
    is_kept = builder.or_(builder.not_(is_digit), is_in_name)
    is_letter = _is_between(builder, character, "A", "z")  # "_" and "[" lie between the two cases
    begins_name = builder.or_(is_letter, _is_between(builder, character, "#", "#"))

    for value, first, following in (
        (read, WORD(0), builder.add(read, WORD(1))),
        (written, WORD(0), builder.add(written, builder.zext(is_kept, WORD))),
        (is_in_name, is_in_name.type(0), builder.select(is_digit, is_in_name, begins_name)),
    ):
        value.add_incoming(first, before)
        value.add_incoming(following, loop)
    is_at_end = builder.icmp_unsigned("==", character, BYTE(0))
    is_full = builder.icmp_unsigned("==", written, WORD(LONGEST - 1))
    builder.cbranch(builder.or_(is_at_end, is_full), after, loop)
    builder.position_at_end(after)
    builder.store(BYTE(0), builder.gep(copy, [written]))


def _is_between(builder: Any, character: Any, first: str, last: str) -> Any:
    distance = builder.sub(character, BYTE(ord(first)))
    return builder.icmp_unsigned("<=", distance, BYTE(ord(last) - ord(first)))
