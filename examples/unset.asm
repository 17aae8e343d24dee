; Sums 1 to 4 into a local that is never cleared. It prints 10 only because a new stack is zeros.
; Try: diybench run --sanitize examples/unset.asm

global _entry
extern _printi, _println

section .text
_entry: push    ebp
        mov     ebp, esp
        sub     esp, 4
        mov     ecx, 4
.next:  add     [ebp-4], ecx
        loop    .next
        push    dword [ebp-4]
        call    _printi
        call    _println
        xor     eax, eax
        leave
        ret
