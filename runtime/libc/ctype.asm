; <ctype.h> in the "C" locale. The classes have glibc's bits, since its headers test them inline,
; and isdigit and its relatives return the bit, as glibc's do.

%define BLANK  0x1
%define CNTRL  0x2
%define PUNCT  0x4
%define ALNUM  0x8
%define UPPER  0x100
%define LOWER  0x200
%define ALPHA  0x400
%define DIGIT  0x800
%define XDIGIT 0x1000
%define SPACE  0x2000
%define PRINT  0x4000
%define GRAPH  0x8000

%define SIGN   PRINT|GRAPH|PUNCT
%define LETTER PRINT|GRAPH|ALNUM|ALPHA

; class_test NAME, BIT defines NAME(c).
%macro class_test 2
global %1:function weak
%1:
        mov     ecx, [esp+4]
        xor     eax, eax
        cmp     ecx, 128
        jae     .done
        mov     ax, [ctype.classes+ecx*2]
        and     eax, %2
.done:  ret
%endmacro

; case_table NAME, FIRST LETTER, CHANGE defines NAME(), which returns the address of a pointer to
; a table that is indexed from -128 to 255.
%macro case_table 3
global %1:function weak
%1:
        mov     eax, .pointer
        ret
section .rodata
.pointer:
        dd      .table+128*4
.table:
%assign code -128
%rep 384
%if code >= %2 && code < %2+26
        dd      code+%3
%elif code < -1
        dd      code+256
%else
        dd      code
%endif
%assign code code+1
%endrep
section .text
%endmacro

class_test isalnum, ALNUM
class_test isalpha, ALPHA
class_test isblank, BLANK
class_test iscntrl, CNTRL
class_test isdigit, DIGIT
class_test isgraph, GRAPH
class_test islower, LOWER
class_test isprint, PRINT
class_test ispunct, PUNCT
class_test isspace, SPACE
class_test isupper, UPPER
class_test isxdigit, XDIGIT
case_table __ctype_tolower_loc, 'A', 32
case_table __ctype_toupper_loc, 'a', -32

global __ctype_b_loc:function weak, ctype.classes:object
__ctype_b_loc:
        mov     eax, .pointer
        ret
section .rodata
.pointer:
        dd      ctype.classes
        times 128 dw 0                  ; for negative chars, and EOF
ctype.classes:
        times 9 dw CNTRL
        dw      CNTRL|SPACE|BLANK       ; tab
        times 4 dw CNTRL|SPACE
        times 18 dw CNTRL
        dw      PRINT|SPACE|BLANK       ; space
        times 15 dw SIGN
        times 10 dw PRINT|GRAPH|ALNUM|DIGIT|XDIGIT
        times 7 dw SIGN
        times 6 dw LETTER|UPPER|XDIGIT
        times 20 dw LETTER|UPPER
        times 6 dw SIGN
        times 6 dw LETTER|LOWER|XDIGIT
        times 20 dw LETTER|LOWER
        times 4 dw SIGN
        dw      CNTRL
        times 128 dw 0
section .text

; isascii(c)
global isascii:function weak
isascii:
        xor     eax, eax
        cmp     dword [esp+4], 128
        setb    al
        ret

; tolower(c). libc.to_lower takes c in eax, and changes only eax and edx.
global tolower:function weak, libc.to_lower:function
tolower:
        mov     eax, [esp+4]
libc.to_lower:
        lea     edx, [eax-'A']
        cmp     edx, 26
        jae     .done
        add     eax, 'a'-'A'
.done:  ret

; toupper(c)
global toupper:function weak
toupper:
        mov     eax, [esp+4]
        lea     edx, [eax-'a']
        cmp     edx, 26
        jae     .done
        sub     eax, 'a'-'A'
.done:  ret

; Sets the zero flag if eax is white space. Changes only ecx.
global libc.is_space:function
libc.is_space:
        lea     ecx, [eax-9]            ; tab, LF, VT, FF and CR
        cmp     ecx, 4
        jbe     .space
        cmp     eax, ' '
        ret
.space: xor     ecx, ecx
        ret
