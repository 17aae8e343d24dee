; The frame of printf.format, which its helpers share. ebx is the stream throughout.
%define VALUES        ebp-16            ; the address of the next argument
%define WRITTEN       ebp-20
%define ERROR         ebp-24            ; -1 once a write has failed
%define STYLE         ebp-28            ; the flags below
%define WIDTH         ebp-32
%define PRECISION     ebp-36            ; negative if none was given
%define SIZE          ebp-40            ; of the argument in bytes, by the length modifier
%define CONVERSION    ebp-44            ; the letter
%define PREFIX_LENGTH ebp-48
%define PREFIX        ebp-52            ; a sign, 0x, or both

%define LEFT      1
%define PLUS      2
%define SPACE     4
%define ALTERNATE 8
%define ZEROS     16

%define LOWER_CASE 0x20                 ; the bit that tells a letter's case
