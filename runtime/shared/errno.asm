; The error number of the last call that failed.

; Returns from a call whose result, in eax, is a negated error number.
global sys.fail:function
sys.fail:
        neg     eax
        mov     [sys.errno], eax
        mov     eax, -1
        ret

global _errno:object weak, errno:object weak, sys.errno:object
section .data
sys.errno:
_errno:
errno:  dd      0
section .text
