; Linux's system calls, as cdecl functions. One that fails returns -1 and sets errno.

extern sys.fail

%include "shared/trap.inc"

%macro system_call 3
global _%1:function weak, $%1:function weak
_%1:
$%1:
        trap    %2, %3
        cmp     eax, -4095
        jae     sys.fail
        ret
%endmacro

%include "shared/syscalls.inc"
