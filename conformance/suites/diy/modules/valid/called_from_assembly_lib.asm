; Calls difference(9, 2) for called_from_assembly.diy.
global call_with_9_and_2, _call_with_9_and_2
; A compiler gives the function one of these names. The other stays undefined, and so is 0.
extern difference:weak
extern _difference:weak

section .text
call_with_9_and_2:
_call_with_9_and_2:
    mov eax, difference
    or eax, _difference
    push dword 2
    push dword 9
    call eax
    add esp, 8
    ret
