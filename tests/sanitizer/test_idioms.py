"""Correct assembly that looks suspect: what course compilers and people write by hand."""

import pytest

from support.sanitizing import sanitize

FRAME = "f: push ebp; mov ebp, esp; sub esp, 8"
USE_EAX = "test eax, eax; jz done"

# fmt: off
IDIOMS = {
    "copy of unset values": ("sub esp, 8; lea eax, [ebp-4]; push eax; pop eax; push dword [eax]; "
                             "push dword [esp]; pop ecx; mov [ebp-8], ecx; add esp, 4", ""),
    "unset result of a procedure": ("call f; push eax; pop dword [last]",
                                    f"{FRAME}; push dword [ebp-4]; pop eax; leave; ret"),
    "unset real result": ("call f; sub esp, 8; fstp qword [esp]; add esp, 8",
                          f"{FRAME}; fld qword [ebp-8]; leave; ret"),
    "clearing": ("sub esp, 12; pop eax; pop ecx; pop edx; xor eax, eax; sub ecx, ecx; and edx, 0; "
                 f"add eax, ecx; add eax, edx; {USE_EAX}", ""),
    "byte in an unset word": (f"sub esp, 4; mov byte [esp], 7; pop eax; and eax, 0xff; {USE_EAX}",
                              ""),
    "shifted out": (f"sub esp, 4; pop eax; mov al, 1; shl eax, 24; sar eax, 24; {USE_EAX}", ""),
    "bit field": ("sub esp, 4; and byte [esp], 0x7f; or byte [esp], 1; cmp byte [esp], 0; jz done; "
                  "mov al, [esp]; test al, al; js done; test al, 1; jz done", ""),
    "cmov not taken": (f"sub esp, 4; xor eax, eax; cmovnz eax, [esp]; {USE_EAX}", ""),
    "comparison of reals": ("times 2 push dword [real+4]; times 2 push 0; fld qword [esp]; "
                            "fld qword [esp+8]; add esp, 12; fsubrp st1; fxtract; ffree st1; "
                            f"fistp dword [esp]; pop eax; fld1; fstp st0; {USE_EAX}", ""),
    "rounding mode": ("sub esp, 8; fnstcw [esp]; mov ax, [esp]; or ah, 12; mov [esp+2], ax; "
                      "fldcw [esp+2]; fld1; fistp dword [esp+4]; fldcw [esp]; mov eax, [esp+4]; "
                      f"{USE_EAX}", ""),
    "real kept across a call": ("fld1; fld1; call f; faddp st1; faddp st1; fstp st0",
                                "f: fldz; ret"),
    "results that make their own room": ("mov ecx, 9; again: call f; loop again",
                                         "f: ffree st7; fld1; ret"),
    "x87 saved and restored": ("fld1; sub esp, 108; fnsave [esp]; times 8 fld1; frstor [esp]; "
                               "fstp st0", ""),
    "changed ebx": ("mov ebx, 1; call f; mov ebx, 2; dec ebx; jz done", "f: mov ebx, 7; ret"),
    "result in ebx": ("mov ebx, 2; push ebx; call f; pop ebx; call f; cmp ebx, 0; je done",
                      "f: mov ebx, [esp+4]; add ebx, 1; ret"),
    "result popped into ebx": ("mov ebx, 9; mov eax, 6; int 0x80; call f; cmp ebx, 0; je done",
                               "f: push 1; pop ebx; ret"),
    "comparison helper": ("mov ebx, 2; cmp eax, ebx; call f; cmp ebx, 0; je done",
                          "f: jl yes; mov ebx, 0; ret; yes: mov ebx, 1; ret"),
    "pointer that a helper advances": ("mov esi, text; call f; mov al, [esi]",
                                       "f: lodsb; cmp byte [esi], 0; jne f; ret"),
    "thunk": ("mov ebx, 0; call f; mov al, [ebx]; call next; next: pop eax; mov al, [eax]",
              "f: mov ebx, [esp]; ret"),
    "ecx across one's own function": ("mov ecx, 2; again: call f; loop again", "f: ret"),
    "ret n": ("push 1; push 2; call f; call g", "f: ret 8; g: ret"),
    "arguments popped under the return address": ("push 1; call f; push 1; call g",
                                                  "f: pop ecx; pop eax; push ecx; ret; "
                                                  "g: pop ecx; pop eax; jmp ecx"),
    "push and ret as a jump": ("call f", "f: push on; ret; on: ret"),
    "data after the call": ("call f; db 1, 2", "f: add dword [esp], 2; ret"),
    "address of data by a call": ("call on; db 0; on: pop eax; mov al, [eax]", ""),
    "escape from a depth": ("mov [last], esp; call f; back: nop",
                            "f: call g; g: mov esp, [last]; jmp back"),
    "tail call": ("push 1; call f", "f: jmp g; g: call printi; ret"),
    "alloca": ("push 12; pop eax; sub esp, eax; push esp; pop ecx; mov dword [ecx+8], 1; "
               f"mov eax, [ecx+8]; {USE_EAX}", ""),
    "filled, then reserved": ("mov dword [esp-4], 1; sub esp, 4; call printi", ""),
    "pusha": (f"mov eax, 1; pusha; sub esp, 4; pop eax; popa; {USE_EAX}", ""),
    "16-bit pushes": (f"push word 1; push word 2; pop eax; {USE_EAX}", ""),
    "enter": ("call f", "f: enter 8, 0; mov dword [ebp-8], 0; cmp dword [ebp-8], 0; jz $+2; "
              "leave; ret"),
    "a stack of its own": ("mov esp, top; call f; mov esp, ebp",
                           f"{FRAME}; leave; ret; section .bss; resb 64; top: resb 4"),
    "code among data": ("fld1; call f", "section .data; f: push 1; pop dword [word_]; "
                        "fstp qword [real]; ret"),
    "heap from the end of the data": ("mov eax, 45; mov ebx, last+9000; int 0x80; "
                                      "mov [last+8], eax; mov [last+8996], eax", ""),
    "open with no mode": ("sub esp, 4; pop edx; mov eax, 5; mov ebx, text; xor ecx, ecx; int 0x80",
                          ""),
    "filled by read": ("sub esp, 4; mov eax, 3; xor ebx, ebx; mov ecx, esp; mov edx, 4; int 0x80; "
                       f"pop eax; {USE_EAX}", ""),
}
# fmt: on


@pytest.mark.parametrize(("code", "functions"), IDIOMS.values(), ids=IDIOMS)
def test_an_idiom_is_clean(code, functions):
    assert sanitize(code, functions, stdin=b"input")[0] is None


# A stack machine's instructions, as course compilers expand them.
STACK_MACHINE = {
    "enter": "push ebp; mov ebp, esp; sub esp, {}",
    "return": "pop eax; leave; ret",
    "int": "push dword {}",
    "local": "lea eax, [ebp+{}]; push eax",
    "load": "pop eax; push dword [eax]",
    "store": "pop ecx; pop eax; mov [ecx], eax",
    "loadchar": "pop ecx; movsx eax, byte [ecx]; push eax",
    "storechar": "pop ecx; pop eax; mov [ecx], al",
    "dup": "push dword [esp]",
    "trash": "add esp, {}",
    "add": "pop eax; add [esp], eax",
    "mul": "pop eax; imul dword eax, [esp]; mov [esp], eax",
    "mod": "pop ebx; pop eax; cdq; idiv ebx; push edx",
    "gt": "pop eax; xor ecx, ecx; cmp [esp], eax; setg cl; mov [esp], ecx",
    "jz": "pop eax; cmp eax, byte 0; je near {}",
    "call": "call {}",
    "result": "push eax",
    "alloc": "pop eax; sub esp, eax; push esp",
    "toreal": "fild dword [esp]; sub esp, 4; fstp qword [esp]",
    "divreal": "fld qword [esp]; add esp, 8; fld qword [esp]; fdivrp st1; fstp qword [esp]",
    "label": "{}: nop",
}
FACTORIAL = """
    label factorial, enter 8, int 1, dup, local -4, store, trash 4, local 8, load, int 1, gt,
    jz end, local 8, load, int -1, add, call factorial, trash 4, result, local 8, load, mul,
    int 1000, mod, local -4, store, label end, local -4, load, return,
    label show, enter 4, local 8, load, call printi, trash 4, result, trash 4,
    local -4, load, return
"""
ENTRY = """
    int 0, int 10, alloc, local -4, store, int 6, call factorial, trash 4, result, local -4, load,
    int 9, add, storechar, local -4, load, int {}, add, loadchar, dup, call show, trash 4, result,
    trash 4, toreal, int 8, toreal, divreal, call printd, trash 8
"""


def expanded(program):
    instructions = (text.split() for text in program.split(","))
    return "; ".join(STACK_MACHINE[name].format(*operands) for name, *operands in instructions)


@pytest.mark.parametrize(("index", "is_clean"), [(9, True), (8, False)])
def test_stack_machine_code_is_clean_unless_it_reads_the_wrong_element(index, is_clean):
    stop, _ = sanitize(expanded(ENTRY.format(index)), expanded(FACTORIAL))
    assert (stop is None) == is_clean
