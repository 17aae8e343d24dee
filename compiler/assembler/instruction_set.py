"""The instructions that are supported: the operands that each can have, and its opcodes.

A row is a form, then where each operand goes, then the mnemonics that have that form. The first
row that fits is used, so the shortest encoding comes first. In a form:

    r8 r16 r32 seg st x    a register of that class; or one register, by its name
    m8 ... m128, m         memory of that size, or of any
    i8 i16 i32             an immediate; s16 and s32 are a byte that is sign-extended; 1 is itself
    a/b                    either
    *  +                   8, 16 or 32 throughout the form; 16 or 32. `a*` is al, ax or eax
    -                      no operands

An operand goes, as in the "Op/En" column of Intel's manual:

    r  m  b    in the reg field of the ModR/M byte; in its r/m field; in both
    o          in the low bits of the opcode
    i  d       after the rest, as an immediate; as an address with no registers, and no ModR/M
    -          nowhere: the opcode implies it

An opcode is in hexadecimal. `/n` is its extension in the reg field, and `,nn` a byte that ends the
instruction. A form with `*` gives the 8-bit opcode, and the wider ones set its lowest bit.
"""

import functools
from typing import NamedTuple

_CONDITION_NAMES = (
    "o no b/c/nae ae/nb/nc e/z ne/nz be/na a/nbe s ns p/pe np/po l/nge ge/nl le/ng g/nle"
)
CONDITIONS = {
    name: code for code, names in enumerate(_CONDITION_NAMES.split()) for name in names.split("/")
}
_SSE_PREDICATES = "eq lt le unord neq nlt nle ord"


def _conditional(stem: str, opcode: str) -> str:
    return " ".join(f"{stem}{name}={opcode % code}" for name, code in CONDITIONS.items())


def _numbered(mnemonics: str, opcode: str, first: int = 0, step: int = 1) -> str:
    """A family whose opcodes, or their extensions, are evenly spaced. `.` leaves a gap."""
    family = enumerate(mnemonics.split())
    return " ".join(f"{name}={opcode % (first + at * step)}" for at, name in family if name != ".")


def _comparisons(suffix: str, prefix: str) -> str:
    mnemonics = " ".join(f"cmp{name}{suffix}" for name in _SSE_PREDICATES.split())
    return _numbered(mnemonics, f"{prefix}0fc2,%02x")


def _sse_arithmetic(suffix: str, prefix: str) -> str:
    opcodes = {"sqrt": 0x51, "add": 0x58, "mul": 0x59, "sub": 0x5C}
    opcodes |= {"min": 0x5D, "div": 0x5E, "max": 0x5F}
    return " ".join(f"{name}{suffix}={prefix}0f{code:x}" for name, code in opcodes.items())


_ARITHMETIC = "add or adc sbb and sub xor cmp"
_SHIFTS = "rol ror rcl rcr shl shr . sar"
_X87_ARITHMETIC = "fadd fmul fcom fcomp fsub fsubr fdiv fdivr"
_X87_INTEGER = "fiadd fimul ficom ficomp fisub fisubr fidiv fidivr"
_X87_TO_ST0 = f"""{_numbered(_X87_ARITHMETIC, "d8%02x", 0xC0, 8)}
    {_numbered("fcmovb fcmove fcmovbe fcmovu", "da%02x", 0xC0, 8)}
    {_numbered("fcmovnb fcmovne fcmovnbe fcmovnu . fucomi fcomi", "db%02x", 0xC0, 8)}
    fucom=dde0 fucomp=dde8 fucomip=dfe8 fcomip=dff0 fxch=d9c8"""
_X87_POPPING = _numbered("faddp fmulp . . fsubrp fsubp fdivrp fdivp", "de%02x", 0xC0, 8)

_TABLE = f"""
a+,r+ -o: xchg=90
r+,a+ o-: xchg=90
r*,r*/m* rm: xchg=86
a*,m* -d: mov=a0
m*,a* d-: mov=a2
r*/m*,r* mr: {_numbered(_ARITHMETIC, "%02x", 0, 8)} mov=88 test=84 xchg=86 xadd=0fc0 cmpxchg=0fb0
r*,m* rm: {_numbered(_ARITHMETIC, "%02x", 2, 8)} mov=8a test=84
r+/m+,s+ mi: {_numbered(_ARITHMETIC, "83/%d")}
a*,i* -i: {_numbered(_ARITHMETIC, "%02x", 4, 8)} test=a8
r8,i8 oi: mov=b0
r+,i+ oi: mov=b8
r*/m*,i* mi: {_numbered(_ARITHMETIC, "80/%d")} mov=c6/0 test=f6/0
r16,seg mr: mov=668c
r32/m16,seg mr: mov=8c
seg,r16/r32/m16 rm: mov=8e
m64 m: cmpxchg8b=0fc7/1
r+ o: inc=40 dec=48 push=50 pop=58
r*/m* m: inc=fe/0 dec=fe/1 not=f6/2 neg=f6/3 mul=f6/4 imul=f6/5 div=f6/6 idiv=f6/7
r+,r+/m+ rm: imul=0faf bsf=0fbc bsr=0fbd {_conditional("cmov", "0f4%x")}
r+,r+/m+,s+ rmi: imul=6b
r+,r+/m+,i+ rmi: imul=69
r+,s+ bi: imul=6b
r+,i+ bi: imul=69
r*/m*,1 m-: {_numbered(_SHIFTS, "d0/%d")}
r*/m*,cl m-: {_numbered(_SHIFTS, "d2/%d")}
r*/m*,i8 mi: {_numbered(_SHIFTS, "c0/%d")}
r+/m+,r+,cl mr-: shld=0fa5 shrd=0fad
r+/m+,r+,i8 mri: shld=0fa4 shrd=0fac
r+/m+,r+ mr: bt=0fa3 bts=0fab btr=0fb3 btc=0fbb
r+/m+,i8 mi: bt=0fba/4 bts=0fba/5 btr=0fba/6 btc=0fba/7
r8/m8 m: {_conditional("set", "0f9%x/0")}
r+,r8/m8 rm: movzx=0fb6 movsx=0fbe
r32,r16/m16 rm: movzx=0fb7 movsx=0fbf
r+,m rm: lea=8d
r32 o: bswap=0fc8
m+ m: push=ff/6 pop=8f/0
r+/m+ m: nop=0f1f/0
es -: push=06 pop=07
cs -: push=0e
ss -: push=16 pop=17
ds -: push=1e pop=1f
fs -: push=0fa0 pop=0fa1
gs -: push=0fa8 pop=0fa9
s32 i: push=6a
i32 i: push=68
s16 i: push=666a
i16 i: push=6668 ret=c2
r32/m32 m: call=ff/2 jmp=ff/4
i16,i8 ii: enter=c8
i8 i: int=cd aam=d4 aad=d5
a*,dx --: in=ec
a*,i8 -i: in=e4
dx,a* --: out=ee
i8,a* i-: out=e6
- -: ret=c3 nop=90 leave=c9 int3=cc into=ce hlt=f4 ud2=0f0b cpuid=0fa2 rdtsc=0f31 pause=f390
    cbw=6698 cwde=98 cwd=6699 cdq=99 aaa=37 aas=3f daa=27 das=2f aam=d40a aad=d50a xlatb=d7
    clc=f8 stc=f9 cmc=f5 cld=fc std=fd cli=fa sti=fb lahf=9f sahf=9e
    pushad=60 popad=61 pushfd=9c popfd=9d lfence=0faee8 mfence=0faef0 sfence=0faef8
    pushaw=6660 popaw=6661 pushfw=669c popfw=669d retw=66c3 endbr32=f30f1efb
    movsb=a4 movsw=66a5 movsd=a5 cmpsb=a6 cmpsw=66a7 cmpsd=a7 scasb=ae scasw=66af scasd=af
    lodsb=ac lodsw=66ad lodsd=ad stosb=aa stosw=66ab stosd=ab

m16 m: fild=df/0 fisttp=df/1 fist=df/2 fistp=df/3 {_numbered(_X87_INTEGER, "de/%d")}
    fldcw=d9/5 fnstcw=d9/7 fnstsw=dd/7
m32 m: fild=db/0 fisttp=db/1 fist=db/2 fistp=db/3 {_numbered(_X87_INTEGER, "da/%d")}
    fld=d9/0 fst=d9/2 fstp=d9/3 {_numbered(_X87_ARITHMETIC, "d8/%d")}
m64 m: fild=df/5 fisttp=dd/1 fistp=df/7
    fld=dd/0 fst=dd/2 fstp=dd/3 {_numbered(_X87_ARITHMETIC, "dc/%d")}
m80 m: fld=db/5 fstp=db/7 fbld=df/4 fbstp=df/6
m m: fldenv=d9/4 fnstenv=d9/6 frstor=dd/4 fnsave=dd/6
ax -: fnstsw=dfe0
st o: {_X87_TO_ST0} {_X87_POPPING} fld=d9c0 fst=ddd0 fstp=ddd8 ffree=ddc0 ffreep=dfc0
st0,st -o: {_X87_TO_ST0}
st,st0 o-: {_numbered("fadd fmul . . fsubr fsub fdivr fdiv", "dc%02x", 0xC0, 8)}
    {_X87_POPPING} fxch=d9c8
- -: {_numbered("fadd fmul . . fsubr fsub fdivr fdiv", "de%02x", 0xC1, 8)}
    {_numbered("faddp fmulp . . fsubrp fsubp fdivrp fdivp", "de%02x", 0xC1, 8)}
    {_numbered("fcmovb fcmove fcmovbe fcmovu", "da%02x", 0xC1, 8)}
    {_numbered("fcmovnb fcmovne fcmovnbe fcmovnu . fucomi fcomi", "db%02x", 0xC1, 8)}
    fld=d9c1 fst=ddd1 fstp=ddd9 ffree=ddc1 fxch=d9c9 fcom=d8d1 fcomp=d8d9 fcompp=ded9
    fucom=dde1 fucomp=dde9 fucompp=dae9 fucomip=dfe9 fcomip=dff1
    {_numbered("fchs fabs . . ftst fxam . . fld1 fldl2t fldl2e fldpi fldlg2", "d9%02x", 0xE0)}
    {_numbered("fldln2 fldz . f2xm1 fyl2x fptan fpatan fxtract fprem1 fdecstp", "d9%02x", 0xED)}
    {_numbered("fincstp fprem fyl2xp1 fsqrt fsincos frndint fscale fsin fcos", "d9%02x", 0xF7)}
    fninit=dbe3 fnclex=dbe2 fnop=d9d0 wait=9b

x,x/m32 rm: movss=f30f10 {_sse_arithmetic("ss", "f3")} {_comparisons("ss", "f3")}
    rsqrtss=f30f52 rcpss=f30f53 ucomiss=0f2e comiss=0f2f cvtss2sd=f30f5a
x,x/m64 rm: movsd=f20f10 movq=f30f7e {_sse_arithmetic("sd", "f2")} {_comparisons("sd", "f2")}
    ucomisd=660f2e comisd=660f2f cvtsd2ss=f20f5a cvtps2pd=0f5a cvtdq2pd=f30fe6
x,x/m128 rm: movups=0f10 movupd=660f10 movaps=0f28 movapd=660f28 movdqa=660f6f movdqu=f30f6f
    {_sse_arithmetic("ps", "")} {_comparisons("ps", "")} rsqrtps=0f52 rcpps=0f53
    {_sse_arithmetic("pd", "66")} {_comparisons("pd", "66")}
    andps=0f54 andnps=0f55 orps=0f56 xorps=0f57 unpcklps=0f14 unpckhps=0f15
    andpd=660f54 andnpd=660f55 orpd=660f56 xorpd=660f57 unpcklpd=660f14 unpckhpd=660f15
    cvtpd2ps=660f5a cvtdq2ps=0f5b cvtps2dq=660f5b cvttps2dq=f30f5b cvtpd2dq=f20fe6 cvttpd2dq=660fe6
    {_numbered("punpcklbw punpcklwd punpckldq packsswb pcmpgtb pcmpgtw pcmpgtd", "660f6%x")}
    {_numbered("packuswb punpckhbw punpckhwd punpckhdq packssdw punpcklqdq", "660f6%x", 7)}
    punpckhqdq=660f6d pcmpeqb=660f74 pcmpeqw=660f75 pcmpeqd=660f76
    {_numbered(". psrlw psrld psrlq paddq pmullw", "660fd%x")}
    {_numbered("psubusb psubusw pminub pand paddusb paddusw pmaxub pandn", "660fd%x", 8)}
    {_numbered("pavgb psraw psrad pavgw pmulhuw pmulhw", "660fe%x")}
    {_numbered("psubsb psubsw pminsw por paddsb paddsw pmaxsw pxor", "660fe%x", 8)}
    {_numbered(". psllw pslld psllq pmuludq pmaddwd psadbw", "660ff%x")}
    {_numbered("psubb psubw psubd psubq paddb paddw paddd", "660ff%x", 8)}
m32,x mr: movss=f30f11
m64,x mr: movsd=f20f11 movq=660fd6 movlps=0f13 movlpd=660f13 movhps=0f17 movhpd=660f17
m128,x mr: movups=0f11 movupd=660f11 movaps=0f29 movapd=660f29 movdqa=660f7f movdqu=f30f7f
    movntps=0f2b movntpd=660f2b movntdq=660fe7
x,m64 rm: movlps=0f12 movlpd=660f12 movhps=0f16 movhpd=660f16
x,x rm: movhlps=0f12 movlhps=0f16
x,r32/m32 rm: movd=660f6e cvtsi2ss=f30f2a cvtsi2sd=f20f2a
r32/m32,x mr: movd=660f7e
r32,x rm: movmskps=0f50 movmskpd=660f50 pmovmskb=660fd7
r32,x/m32 rm: cvttss2si=f30f2c cvtss2si=f30f2d
r32,x/m64 rm: cvttsd2si=f20f2c cvtsd2si=f20f2d
m32,r32 mr: movnti=0fc3
m32 m: ldmxcsr=0fae/2 stmxcsr=0fae/3
m m: prefetchnta=0f18/0 prefetcht0=0f18/1 prefetcht1=0f18/2 prefetcht2=0f18/3 clflush=0fae/7
x,i8 mi: psrlw=660f71/2 psraw=660f71/4 psllw=660f71/6 psrld=660f72/2 psrad=660f72/4 pslld=660f72/6
    psrlq=660f73/2 psrldq=660f73/3 psllq=660f73/6 pslldq=660f73/7
x,x/m32,i8 rmi: cmpss=f30fc2
x,x/m64,i8 rmi: cmpsd=f20fc2
x,x/m128,i8 rmi: cmpps=0fc2 cmppd=660fc2 shufps=0fc6 shufpd=660fc6
    pshufd=660f70 pshufhw=f30f70 pshuflw=f20f70
r32,x,i8 rmi: pextrw=660fc5
x,r32/m16,i8 rmi: pinsrw=660fc4
"""

WAITING = {"fstsw", "fstcw", "fstenv", "fsave", "finit", "fclex"}
"""Each is `wait`, and then the instruction with `fn` for its `f`."""

ALIASES = {
    **{mnemonic: f"fn{mnemonic[1:]}" for mnemonic in WAITING},
    **{mnemonic: f"{mnemonic}d" for mnemonic in ("pusha", "popa", "pushf", "popf")},
    **dict.fromkeys(("retn", "retd", "retnd"), "ret"),
    "retnw": "retw",
    "int03": "int3",
    "ud2a": "ud2",
    "sal": "shl",
    "xlat": "xlatb",
    "fwait": "wait",
}

_ACCUMULATORS = {"a8": "al", "a16": "ax", "a32": "eax"}
_WIDTHS = {"*": ("8", "16", "32"), "+": ("16", "32"), "": ("",)}


class Form(NamedTuple):
    operands: tuple[tuple[str, ...], ...]
    """For each operand, what it may be."""
    places: str
    opcode: str
    wildcard: str
    bits: str
    """What the wildcard, `*` or `+`, stands for here. Both are empty if the row has none."""


def _read_table() -> dict[str, list[tuple[str, str]]]:
    """By mnemonic: the head of each row that has it, and its opcode there."""
    rows: dict[str, list[tuple[str, str]]] = {}
    for row in _TABLE.replace("\n ", " ").splitlines():
        head, _, entries = row.partition(":")
        for entry in entries.split():
            mnemonic, _, opcode = entry.partition("=")
            rows.setdefault(mnemonic, []).append((head, opcode))
    return rows


_ROWS = _read_table()
MNEMONICS = {*_ROWS, *ALIASES}


@functools.cache
def forms(mnemonic: str) -> list[Form]:
    found = []
    for head, opcode in _ROWS[ALIASES.get(mnemonic, mnemonic)]:
        pattern, places = head.split()
        wildcard = "*" if "*" in pattern else "+" if "+" in pattern else ""
        for bits in _WIDTHS[wildcard]:
            words = [] if pattern == "-" else pattern.replace(wildcard, bits).split(",")
            operands = tuple(tuple(_ACCUMULATORS.get(word, word).split("/")) for word in words)
            found.append(Form(operands, places[: len(words)], opcode, wildcard, bits))
    return found
