"""The instructions that the back end writes, and what its passes need to know of each."""

from enum import Enum

from diybench.compiler.ir import Type


class Flags(Enum):
    KEPT = "kept"
    CHANGED = "changed"
    RESULT = "result"  # The zero and sign flags describe the result.
    TESTED = "tested"  # They are all as a comparison of the result with 0 would leave them.
    READ = "read"


class Opcode:
    """An instruction's name, and the roles of its operands.

    defines: the first operand is written, and not read.
    tied: the processor overwrites its left input. Until registers are allocated such an
        instruction has a destination of its own, followed by its inputs.
    memory: the operands that may be in memory.
    byte: the operand that is one byte wide, in the instruction's final form.
    size: NASM's word for a memory operand's size, where no register tells it.
    type: what is moved, by a move or to put a tied input in its place.
    """

    def __init__(
        self,
        mnemonic: str,
        flags: Flags = Flags.KEPT,
        *,
        defines: bool = False,
        tied: bool = False,
        commutative: bool = False,
        memory: tuple[int, ...] = (),
        byte: int | None = None,
        size: str = "",
        type: Type = Type.I32,
    ) -> None:
        self.mnemonic = mnemonic
        self.flags = flags
        self.defines = defines or tied
        self.tied = tied
        self.commutative = commutative
        self.memory = memory
        self.byte = byte
        self.size = size
        self.type = type


def _arithmetic(mnemonic: str, flags: Flags = Flags.RESULT, commutative: bool = False) -> Opcode:
    return Opcode(mnemonic, flags, tied=True, commutative=commutative, memory=(0, 1, 2))


def _shift(mnemonic: str) -> Opcode:
    return Opcode(mnemonic, Flags.CHANGED, tied=True, memory=(0, 1), byte=1, size="dword")


def _conversion(mnemonic: str, size: str = "") -> Opcode:
    return Opcode(mnemonic, defines=True, memory=(1,), size=size)


MOV = Opcode("mov", defines=True, memory=(0, 1))
MOV_BYTE = Opcode("mov", byte=1, size="byte")
MOVZX = Opcode("movzx", defines=True, memory=(1,), byte=1, size="byte")
MOVSX = Opcode("movsx", defines=True, memory=(1,), byte=1, size="byte")
LEA = Opcode("lea", defines=True)

ADD = _arithmetic("add", commutative=True)
SUB = _arithmetic("sub")
AND = _arithmetic("and", Flags.TESTED, commutative=True)
OR = _arithmetic("or", Flags.TESTED, commutative=True)
XOR = _arithmetic("xor", Flags.TESTED, commutative=True)
NEG = _arithmetic("neg")
NOT = _arithmetic("not", Flags.KEPT)
SHL = _shift("shl")
SHR = _shift("shr")
SAR = _shift("sar")
SHIFTS = (SHL, SHR, SAR)
IMUL = Opcode("imul", Flags.CHANGED, tied=True, commutative=True, memory=(1, 2))
IMUL_IMMEDIATE = Opcode("imul", Flags.CHANGED, defines=True, memory=(1,))

# The halves of 64-bit arithmetic. The first two set the carry, so no lea can stand in for them.
ADD_LOW = _arithmetic("add", commutative=True)
SUB_LOW = _arithmetic("sub")
ADC = _arithmetic("adc", Flags.READ, commutative=True)
SBB = _arithmetic("sbb", Flags.READ)

# These work on edx:eax.
CDQ = Opcode("cdq")
IMUL_WIDE = Opcode("imul", Flags.CHANGED, memory=(0,))
MUL_WIDE = Opcode("mul", Flags.CHANGED, memory=(0,))
IDIV = Opcode("idiv", Flags.CHANGED, memory=(0,))
DIV = Opcode("div", Flags.CHANGED, memory=(0,))

CMP = Opcode("cmp", Flags.CHANGED, memory=(0, 1))
CMP_BYTE = Opcode("cmp", Flags.CHANGED, byte=1, size="byte")
TEST = Opcode("test", Flags.CHANGED, memory=(0, 1))

PUSH = Opcode("push", memory=(0,))
POP = Opcode("pop", defines=True)
GROW_STACK = Opcode("sub", Flags.CHANGED)
SHRINK_STACK = Opcode("add", Flags.CHANGED)
CALL = Opcode("call", Flags.CHANGED, memory=(0,))
LEAVE = Opcode("leave")
RET = Opcode("ret")
UD2 = Opcode("ud2")

# Pseudo-instructions.
ALLOCA = Opcode("alloca", Flags.CHANGED)  # Takes eax elements of a given size from the stack.
GROW_FRAME = Opcode("grow", Flags.CHANGED)  # Makes room for a frame of more than a page.
PROBING = (ALLOCA, GROW_FRAME)
DELETED = Opcode("deleted")  # Replaces a deleted instruction, so that positions stay valid.

MOVAPS = Opcode("movaps", defines=True)
DISCARD_ST0 = Opcode("fstp st0")
FREE_ST7 = Opcode("ffree st7")


class FloatOpcodes:
    """The scalar SSE2 instructions for one width, and the x87 ones that carry cdecl's results."""

    def __init__(self, type: Type, letter: str, other: str, size: str) -> None:
        def arithmetic(name: str, commutative: bool = False) -> Opcode:
            mnemonic = f"{name}s{letter}"
            return Opcode(mnemonic, tied=True, commutative=commutative, memory=(1, 2), type=type)

        self.move = Opcode(f"movs{letter}", defines=True, memory=(0, 1), type=type)
        self.add = arithmetic("add", commutative=True)
        self.sub = arithmetic("sub")
        self.mul = arithmetic("mul", commutative=True)
        self.div = arithmetic("div")
        self.xor = Opcode(f"xorp{letter}", tied=True, memory=(1,), type=type)
        self.compare = Opcode(f"ucomis{letter}", Flags.CHANGED, memory=(1,))
        self.from_integer = _conversion(f"cvtsi2s{letter}", "dword")
        self.to_integer = _conversion(f"cvtts{letter}2si")
        self.from_other_width = _conversion(f"cvts{other}2s{letter}")
        self.to_st0 = Opcode("fld", size=size)
        self.from_st0 = Opcode("fstp", size=size)


FLOAT = {
    Type.F32: FloatOpcodes(Type.F32, "s", "d", "dword"),
    Type.F64: FloatOpcodes(Type.F64, "d", "s", "qword"),
}
MOVE = {Type.I32: MOV, Type.F32: FLOAT[Type.F32].move, Type.F64: FLOAT[Type.F64].move}
MOVES = frozenset(MOVE.values())

# A comparison with a NaN sets the zero flag and the parity flag, so these two test both.
FLOAT_EQUAL = "e and np"
FLOAT_UNEQUAL = "ne or p"

_OPPOSITES = (
    ("e", "ne"),
    ("l", "ge"),
    ("le", "g"),
    ("b", "ae"),
    ("be", "a"),
    ("s", "ns"),
    ("p", "np"),
    (FLOAT_EQUAL, FLOAT_UNEQUAL),
)
OPPOSITE = {**dict(_OPPOSITES), **{second: first for first, second in _OPPOSITES}}


def set_if(condition: str) -> Opcode:
    return Opcode(f"set{condition}", Flags.READ, defines=True, byte=0)
