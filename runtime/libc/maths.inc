; The sizes of the types on the stack.
%define FLOAT 4
%define DOUBLE 8
%define LONG_DOUBLE 12

; x87 control words, with 64-bit precision and every exception masked.
%define NEAREST      0x037f
%define DOWNWARDS    0x077f
%define UPWARDS      0x0b7f
%define TOWARDS_ZERO 0x0f7f

; What maths.classify finds.
%define IS_NAN      1
%define IS_INFINITE 2
%define IS_ZERO     4
%define IS_NEGATIVE 8
%define IS_SPECIAL  IS_NAN|IS_INFINITE|IS_ZERO
