; Linux's system calls as sys_NAME. One that fails returns the error number, which it also puts in
; errno, and sets the carry flag.

extern sys.errno

%include "shared/trap.inc"

%macro system_call 3
global sys_%1:function weak
sys_%1:
        trap    %2, %3
        jmp     rts.result
%endmacro

global rts.result:function
rts.result:
        cmp     eax, -4095
        cmc
        jnc     .done
        neg     eax                     ; which leaves the carry flag set
        mov     [sys.errno], eax
.done:  ret

system_call exit, 1, 1
%include "shared/syscalls.inc"
