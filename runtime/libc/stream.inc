; The fields of the FILE at ebx. Those that glibc's headers use inline are at glibc's offsets, and
; emulator/linux/unflushed.py reads four of them.
%define FLAGS       ebx
%define READ_NEXT   ebx+4
%define READ_END    ebx+8
%define DESCRIPTOR  ebx+12
%define NEXT_STREAM ebx+16
%define WRITE_NEXT  ebx+20              ; 0 unless the stream is being written
%define WRITE_END   ebx+24              ; 0 if each byte needs a look, as in line buffering
%define BUFFER      ebx+28
%define BUFFER_SIZE ebx+32
%define SAVED_NEXT  ebx+36              ; READ_NEXT and READ_END, while ungetc's bytes are read
%define SAVED_END   ebx+40
%define PUSHBACK    ebx+44
%define STREAM_BYTES 64
%define BLOCK 4096

%define IS_STREAM     0xfbad0000        ; the upper half of FLAGS
%define UNBUFFERED    0x2
%define NO_READS      0x4
%define NO_WRITES     0x8
%define AT_END        0x10
%define FAILED        0x20
%define LINE_BUFFERED 0x200
%define MODE_CHOSEN   0x400
%define IN_MEMORY     0x800             ; the string of sprintf or sscanf
%define ALLOCATED     0x1000
%define APPENDING     0x2000
