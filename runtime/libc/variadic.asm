; The many entry points of the printf and scanf families. Each only finds its arguments: it puts
; the destination or source in ecx, the format in eax and the address of the values in edx.

extern libc.stdin, libc.stdout, scanf.from_stream, scanf.from_string
extern printf.to_checked_string, printf.to_descriptor, printf.to_new_string
extern printf.to_stream, printf.to_string

%define ELLIPSIS lea                    ; the values follow the format
%define VA_LIST mov                     ; their address follows the format
%define UNLIMITED 0x7fffffff

; variadic NAME, WORKER, OPERAND FOR ECX, WHICH ARGUMENT IS THE FORMAT, ELLIPSIS or VA_LIST
%macro variadic 5
global %1:function weak
%1:
        mov     ecx, %3
        mov     eax, [esp+4*%4]
        %5      edx, [esp+4*%4+4]
        jmp     %2
%endmacro

variadic printf,           printf.to_stream,         [libc.stdout], 1, ELLIPSIS
variadic vprintf,          printf.to_stream,         [libc.stdout], 1, VA_LIST
variadic fprintf,          printf.to_stream,         [esp+4],       2, ELLIPSIS
variadic vfprintf,         printf.to_stream,         [esp+4],       2, VA_LIST
variadic dprintf,          printf.to_descriptor,     [esp+4],       2, ELLIPSIS
variadic vdprintf,         printf.to_descriptor,     [esp+4],       2, VA_LIST
variadic sprintf,          printf.to_string,         UNLIMITED,     2, ELLIPSIS
variadic vsprintf,         printf.to_string,         UNLIMITED,     2, VA_LIST
variadic snprintf,         printf.to_string,         [esp+8],       3, ELLIPSIS
variadic vsnprintf,        printf.to_string,         [esp+8],       3, VA_LIST
variadic asprintf,         printf.to_new_string,     [esp+4],       2, ELLIPSIS
variadic vasprintf,        printf.to_new_string,     [esp+4],       2, VA_LIST

variadic scanf,            scanf.from_stream,        [libc.stdin],  1, ELLIPSIS
variadic vscanf,           scanf.from_stream,        [libc.stdin],  1, VA_LIST
variadic fscanf,           scanf.from_stream,        [esp+4],       2, ELLIPSIS
variadic vfscanf,          scanf.from_stream,        [esp+4],       2, VA_LIST
variadic sscanf,           scanf.from_string,        [esp+4],       2, ELLIPSIS
variadic vsscanf,          scanf.from_string,        [esp+4],       2, VA_LIST

; What glibc's headers call under _FORTIFY_SOURCE. A flag, and for strings the buffer's real size,
; come before the format.
variadic __printf_chk,     printf.to_stream,         [libc.stdout], 2, ELLIPSIS
variadic __vprintf_chk,    printf.to_stream,         [libc.stdout], 2, VA_LIST
variadic __fprintf_chk,    printf.to_stream,         [esp+4],       3, ELLIPSIS
variadic __vfprintf_chk,   printf.to_stream,         [esp+4],       3, VA_LIST
variadic __dprintf_chk,    printf.to_descriptor,     [esp+4],       3, ELLIPSIS
variadic __vdprintf_chk,   printf.to_descriptor,     [esp+4],       3, VA_LIST
variadic __sprintf_chk,    printf.to_checked_string, [esp+12],      4, ELLIPSIS
variadic __vsprintf_chk,   printf.to_checked_string, [esp+12],      4, VA_LIST
variadic __snprintf_chk,   printf.to_string,         [esp+8],       5, ELLIPSIS
variadic __vsnprintf_chk,  printf.to_string,         [esp+8],       5, VA_LIST
variadic __asprintf_chk,   printf.to_new_string,     [esp+4],       3, ELLIPSIS
variadic __vasprintf_chk,  printf.to_new_string,     [esp+4],       3, VA_LIST

; The names that glibc's headers give scanf in C99 and in C23.
variadic __isoc99_scanf,   scanf.from_stream,        [libc.stdin],  1, ELLIPSIS
variadic __isoc99_vscanf,  scanf.from_stream,        [libc.stdin],  1, VA_LIST
variadic __isoc99_fscanf,  scanf.from_stream,        [esp+4],       2, ELLIPSIS
variadic __isoc99_vfscanf, scanf.from_stream,        [esp+4],       2, VA_LIST
variadic __isoc99_sscanf,  scanf.from_string,        [esp+4],       2, ELLIPSIS
variadic __isoc99_vsscanf, scanf.from_string,        [esp+4],       2, VA_LIST
variadic __isoc23_scanf,   scanf.from_stream,        [libc.stdin],  1, ELLIPSIS
variadic __isoc23_vscanf,  scanf.from_stream,        [libc.stdin],  1, VA_LIST
variadic __isoc23_fscanf,  scanf.from_stream,        [esp+4],       2, ELLIPSIS
variadic __isoc23_vfscanf, scanf.from_stream,        [esp+4],       2, VA_LIST
variadic __isoc23_sscanf,  scanf.from_string,        [esp+4],       2, ELLIPSIS
variadic __isoc23_vsscanf, scanf.from_string,        [esp+4],       2, VA_LIST
