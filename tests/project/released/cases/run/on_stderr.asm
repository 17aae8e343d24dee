; stderr: oh dear
global _start
section .data
text db "oh dear"
section .text
_start:
    mov eax, 4
    mov ebx, 2
    mov ecx, text
    mov edx, 7
    int 0x80
    mov eax, 1
    xor ebx, ebx
    int 0x80
