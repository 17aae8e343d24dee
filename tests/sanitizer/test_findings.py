"""Each kind of finding, with its line and its origin, beside a near twin that is clean."""

from typing import NamedTuple

import pytest

from support.sanitizing import sanitize, source_of


class Bug(NamedTuple):
    """`code` and `functions` hold the bug, and the twin has the `cure` applied to them."""

    kind: str
    message: str
    code: str
    cure: tuple[str, str]
    line: str
    origin: str = ""
    functions: str = ""
    entry: str = "_entry"


RESERVE = "sub esp, 8"
SET = (RESERVE, "push 0; push text")
BRANCH = "a value that was never set decides a branch"
FRAME = "f: push ebp; mov ebp, esp; sub esp, 4"


def unset(code, line, message=BRANCH, functions=""):
    return Bug("unset-value", message, f"{RESERVE}; {code}", SET, line, RESERVE, functions)


def heap(kind, message, code, cure, line, origin="call malloc"):
    code = f"push 8; call malloc; mov ebx, eax; {code}"
    return Bug(kind, message, code, cure, line, origin, entry="main")


# fmt: off
BUGS = {
    "branch": unset("cmp dword [esp], 0; je done", "je done"),
    "copied": unset("pop dword [word_]; mov ecx, [word_]; jecxz done", "jecxz done"),
    "one byte": unset("mov word [esp], 1; mov byte [esp+2], 1; cmp dword [esp], 0; jl done",
                      "jl done"),
    "one bit": unset("or byte [esp], 1; test byte [esp], 2; jz done", "jz done"),
    "arithmetic": unset("pop eax; lea eax, [eax+eax*2]; sar eax, 3; cdq; idiv dword [word_]; "
                        "neg edx; js done", "js done"),
    "setcc": unset("cmp dword [esp], 5; setg al; movzx eax, al; push eax; pop eax; "
                   "cmp eax, 0; je done", "je done"),
    "carry": unset("cmp dword [esp], 5; inc ecx; jc done", "jc done"),
    "cmov": unset("xor eax, eax; cmovz eax, [esp]; dec eax; jz done", "jz done"),
    "rep movs": unset("mov esi, esp; mov edi, last; mov ecx, 8; rep movsb; "
                      "cmp byte [last+7], 0; jz done", "jz done"),
    "sse": unset("movsd xmm1, [esp]; movapd xmm0, xmm1; addsd xmm0, [real]; "
                 "ucomisd xmm0, [real]; ja done", "ja done"),
    "x87": unset("fld qword [esp]; fld1; faddp st1; fcomp qword [real]; fstsw ax; sahf; ja done",
                 "ja done"),
    "x87 store": unset("fld1; fild dword [esp]; fxch; fsubp st1; fistp dword [last]; "
                       "cmp dword [last], 0; jz done", "jz done"),
    "result": Bug("unset-value", BRANCH, "call f; test eax, eax; jz done",
                  ("sub esp, 4", "push 1"), "jz done", "sub esp, 4",
                  f"{FRAME}; mov eax, [ebp-4]; leave; ret"),
    "stale frame": Bug("unset-value", BRANCH, "push 1; push 1; add esp, 8; sub esp, 4; pop eax; "
                       "dec eax; jz done", ("add esp, 8; sub esp, 4", "add esp, 4"), "jz done",
                       "sub esp, 4"),
    "alloca": Bug("unset-value", BRANCH, "mov eax, 64; sub esp, eax; cmp byte [esp+9], 0; jz done",
                  ("cmp", "mov byte [esp+9], 0; cmp"), "jz done", "sub esp, eax"),
    "address": unset("pop eax; mov al, [eax]", "mov al, [eax]", "is used as an address"),
    "library": unset("call printi", "call printi", "reaches the library routine printi"),
    "real to library": unset("call printd", "call printd", "reaches the library routine printd"),
    "system call argument": unset("mov eax, 6; mov ebx, [esp]; int 0x80", "int 0x80",
                                  "reaches the system call close, in ebx"),
    "system call data": unset("mov byte [esp], 1; mov eax, 4; mov ebx, 1; mov ecx, esp; "
                              "mov edx, 2; int 0x80", "int 0x80", "write, at offset 1 of its data"),
    "exit status": unset("mov eax, 1; mov ebx, [esp+4]; int 0x80", "int 0x80",
                         "becomes the exit status"),
    "entry's result": unset("mov eax, [ebp-4]; leave; ret", "ret", "becomes the exit status"),
    "below esp": Bug("below-stack", "read from 4 bytes below esp", "push 1; pop ecx; "
                     "mov eax, [esp-4]", ("esp-4", "esp"), "mov eax, [esp-4]"),
    "dangling local": Bug("below-stack", "below esp", "call f; mov eax, [eax]",
                          ("lea eax, [ebp-4]", "mov eax, last"), "mov eax, [eax]",
                          functions=f"{FRAME}; lea eax, [ebp-4]; leave; ret"),
    "read past data": Bug("out-of-bounds", "read of 1 byte at", "mov al, [last+200]",
                          ("+200", "+7"), "mov al, [last+200]"),
    "write past data": Bug("out-of-bounds", "write of 4 bytes at", "mov [last+6], eax",
                           ("+6", "+4"), "mov [last+6], eax"),
    "wide read": Bug("out-of-bounds", "a value from past the end", "mov eax, [last+7]; "
                     "test eax, eax; jz done", ("eax, eax", "al, al"), "jz done",
                     "mov eax, [last+7]"),
    "past the break": Bug("out-of-bounds", "outside every section and allocation",
                          "mov eax, 45; xor ebx, ebx; int 0x80; lea ebx, [eax+10]; mov eax, 45; "
                          "int 0x80; mov [eax], al", ("[eax], al", "[eax-1], al"), "mov [eax], al"),
    "unpopped": Bug("stack-pointer", "f returns with esp 4 bytes too low", "call f",
                    ("push 1", "push 1; pop eax"), "ret", functions="f: push 1; ret"),
    "overpopped": Bug("stack-pointer", "f returns with esp 4 bytes too high", "push 1; call f",
                      ("add esp, 4", "nop"), "ret", functions="f: add esp, 4; ret"),
    "leave with no frame": Bug("stack-pointer", "too high", "call f",
                               ("f: ", "f: enter 0, 0; "), "ret", functions="f: leave; ret"),
    "ebp not restored": Bug("frame-pointer", "f returns with ebp changed", "call f",
                            ("pop eax", "pop ebp"), "ret",
                            functions="f: push ebp; mov ebp, esp; pop eax; ret"),
    "saved ebp": Bug("frame-pointer", "f returns with ebp changed", "call f", ("[ebp]", "[ebp-4]"),
                     "ret", "mov dword [ebp], 0", f"{FRAME}; mov dword [ebp], 0; leave; ret"),
    "return address": Bug("return-address", "the return address of f was overwritten", "call f",
                          ("ebp+4", "ebp-4"), "ret", "mov byte [ebp+4], 0",
                          f"{FRAME}; mov byte [ebp+4], 0; leave; ret"),
    "locals not released": Bug("stack-pointer", "too low", "call g; call f",
                               ("sub esp, 4", "nop"), "ret", functions="f: sub esp, 4; ret; "
                               "g: call h; ret; h: ret"),
    "pushed over": Bug("return-address", "overwritten with 0x5", "call f", ("esp, 12", "esp, 4"),
                       "ret", "push 5", f"{FRAME}; add esp, 12; push 5; leave; ret"),
    "called over": Bug("return-address", "the return address of f", "push 0; push 0; call f",
                       ("esp, 20", "esp, 4"), "ret", "call g",
                       f"{FRAME}; add esp, 20; call g; leave; ret; g: times 2 push 5; "
                       "add esp, 8; ret"),
    "ebx": Bug("callee-saved", "ebx, which the call of f changed, decides a branch",
               "mov ebx, 1; call f; dec ebx; jz done", ("mov ebx, 7", "push ebx; mov ebx, 7; "
               "pop ebx"), "jz done", "mov ebx, 7", "f: mov ebx, 7; ret"),
    "esi, two calls down": Bug("callee-saved", "esi, which the call of f changed, is used as",
                               "mov esi, text; mov al, [esi]; call f; mov al, [esi]",
                               ("call f; ", "call f; mov esi, text; "), "mov al, [esi]",
                               "mov esi, word_",
                               "f: call g; ret; g: mov esi, word_; mov eax, [esi]; ret"),
    "ecx": Bug("caller-saved", "ecx, which the call of println may change, decides a branch",
               "mov ecx, 1; call println; jecxz done",
               ("call println", "push ecx; call println; pop ecx"), "jecxz done", "call println"),
    "edx, by luck": Bug("caller-saved", "edx, which the call of strlen may change, reaches",
                        "mov edx, 1; push text; call strlen; push edx; call printi",
                        ("push edx", "push eax"), "call printi", "call strlen"),
    "x87 pop": Bug("x87-underflow", "st0 is used or popped", "call f; fstp qword [last]",
                   ("mov eax, 1", "fld1"), "fstp qword [last]", "call f", "f: mov eax, 1; ret"),
    "x87 operand": Bug("x87-underflow", "st1 is used", "fld1; faddp st1", ("fld1", "fld1; fld1"),
                       "faddp st1"),
    "x87 at return": Bug("x87-leak", "f returns with 2 values left", "call f; fstp st0",
                         ("fldz", "fldz; fstp st0"), "ret", "fldz", "f: fldz; fld1; ret"),
    "x87 overflow": Bug("x87-leak", "load onto a full x87 stack",
                        "mov ecx, 9; again: call f; loop again", ("call f", "call f; fstp st0"),
                        "fld1", "call f", "f: fld1; ret"),
}
HEAP_BUGS = {
    "unset block": heap("unset-value", BRANCH, "cmp dword [ebx+4], 0; jz done",
                        ("call malloc", "push 1; call calloc"), "jz done"),
    "overrun": heap("heap-overrun", "write of 1 byte, just past the end of a block of 8 bytes",
                    "mov [ebx+8], al", ("+8", "+7"), "mov [ebx+8], al"),
    "underrun": heap("heap-overrun", "read of 4 bytes, 4 bytes before a block of 8 bytes",
                     "mov eax, [ebx-4]", ("-4", "+4"), "mov eax, [ebx-4]"),
    "overrun by read": heap("heap-overrun", "a block of 8 bytes", "mov ecx, ebx; xor ebx, ebx; "
                            "mov edx, 9; mov eax, 3; int 0x80", ("edx, 9", "edx, 8"), "int 0x80"),
    "after free": heap("use-after-free", "read of 4 bytes at offset 4 of a freed block",
                       "push ebx; call free; push 8; call malloc; mov eax, [ebx+4]",
                       ("[ebx+4]", "[eax+4]"), "mov eax, [ebx+4]", "call free"),
    "after realloc": heap("use-after-free", "use after free: write",
                          "push 8; call malloc; push 4000; push ebx; call realloc; mov [ebx], al",
                          ("[ebx], al", "[eax+3999], al"), "mov [ebx], al", "call realloc"),
    "realloc keeps": heap("unset-value", BRANCH, "mov [ebx], ebx; push 99; push ebx; "
                          "call realloc; cmp dword [eax+4], 0; jz done", ("eax+4", "eax"),
                          "jz done"),
    "double free": heap("invalid-free", "free of a block that was already freed",
                        "push ebx; call free; nop; call free", ("nop", "push 0"), "call free"),
    "free inside": heap("invalid-free", "which malloc did not return", "inc ebx; push ebx; "
                        "call free", ("inc ebx", "nop"), "call free"),
    "putchar": heap("unset-value", "reaches the library routine putchar",
                    "push dword [ebx]; call putchar", ("push dword", "mov byte [ebx], 65; "
                    "push dword"), "call putchar"),
}
# fmt: on
ALL = BUGS | HEAP_BUGS
STDIN = b"more than nine bytes"


@pytest.mark.parametrize("bug", ALL.values(), ids=ALL)
def test_a_bug_is_found_at_its_line_and_traced_to_its_origin(bug):
    stop, image = sanitize(bug.code, bug.functions, bug.entry, stdin=STDIN)
    assert (stop.kind, stop.finding.kind) == ("sanitizer", bug.kind)
    assert bug.message in stop.message
    assert source_of(stop, image) == bug.line
    origins = [note.source_line for note in stop.finding.notes]
    assert bug.origin in origins if bug.origin else not origins


@pytest.mark.parametrize("bug", ALL.values(), ids=ALL)
def test_its_twin_is_clean(bug):
    code, functions = (text.replace(*bug.cure) for text in (bug.code, bug.functions))
    assert sanitize(code, functions, bug.entry, stdin=STDIN)[0] is None
