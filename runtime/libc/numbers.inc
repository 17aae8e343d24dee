; The kinds of integer that libc.parse_integer reads. Without either, it is an unsigned long.
%define SIGNED 4
%define WIDE   8                        ; long long
