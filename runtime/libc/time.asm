; Clocks and sleeping. musl's headers have a 64-bit time_t, and so other names for some of these.
; time and gettimeofday themselves are diy's.

extern sys.fail

%include "shared/trap.inc"

%define CLOCK_PROCESS_CPUTIME_ID 2
%define MILLION 1000000

; read_clock NAME, SYSTEM CALL defines NAME(clock, &time).
%macro read_clock 2
global %1:function weak
%1:
        trap    %2, 2
        test    eax, eax
        js      sys.fail
        ret
%endmacro

read_clock clock_gettime, 265
read_clock __clock_gettime64, 403

; __time64(&seconds), where the address may be 0.
global __time64:function weak
__time64:
        push    ebx
        xor     ebx, ebx
        mov     eax, 13                 ; time
        int     0x80
        pop     ebx
        xor     edx, edx
        mov     ecx, [esp+4]
        jecxz   .done
        mov     [ecx], eax
        mov     [ecx+4], edx
.done:  ret

; __gettimeofday_time64(&time, 0)
global __gettimeofday_time64:function weak
__gettimeofday_time64:
        push    ebx
        mov     ebx, [esp+8]
        xor     ecx, ecx
        mov     eax, 78                 ; gettimeofday
        int     0x80
        xchg    ecx, [ebx+4]            ; widen both fields
        mov     [ebx+8], ecx
        mov     dword [ebx+12], 0
        pop     ebx
        ret

; difftime(later, earlier)
global difftime:function weak, __difftime64:function weak
difftime:
        fild    dword [esp+4]
        fisub   dword [esp+8]
        ret
__difftime64:
        fild    qword [esp+4]
        fild    qword [esp+12]
        fsubp   st1
        ret

; clock() returns the processor time used, in microseconds.
global clock:function weak
clock:
        push    ebx
        sub     esp, 8
        mov     ebx, CLOCK_PROCESS_CPUTIME_ID
        mov     ecx, esp
        mov     eax, 265                ; clock_gettime
        int     0x80
        pop     ebx
        pop     eax
        xor     edx, edx
        mov     ecx, 1000
        div     ecx
        imul    ebx, ebx, MILLION
        add     eax, ebx
        pop     ebx
        ret

; usleep(microseconds) and sleep(seconds)
global usleep:function weak, sleep:function weak
usleep:
        mov     eax, [esp+4]
        xor     edx, edx
        mov     ecx, MILLION
        div     ecx
        imul    edx, edx, 1000
        jmp     sleep.wait
sleep:
        mov     eax, [esp+4]
        xor     edx, edx
.wait:  push    ebx
        push    edx
        push    eax
        mov     ebx, esp
        xor     ecx, ecx
        mov     eax, 162                ; nanosleep
        int     0x80
        add     esp, 8
        pop     ebx
        xor     eax, eax
        ret
