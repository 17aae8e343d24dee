; Opening, closing and positioning streams, and their state.

extern libc.free, libc.malloc, libc.streams, sys.fail
extern stream.check, stream.choose_mode, stream.give_back, stream.seek, stream.stop_writing

%include "libc/frame.inc"
%include "libc/stream.inc"

%define EISDIR 21
%define EINVAL 22
%define O_WRONLY 1
%define O_RDWR 2
%define O_CREAT 0x40
%define O_EXCL 0x80
%define O_TRUNC 0x200
%define O_APPEND 0x400
%define O_LARGEFILE 0x8000
%define SEEK_CUR 1
%define SEEK_END 2
%define _IOLBF 1
%define _IONBF 2

; fopen(path, mode)
global fopen:function weak, fopen64:function weak
fopen64:
fopen:
        mov     eax, [esp+4]
        mov     ecx, [esp+8]
        call    files.open
        test    eax, eax
        jns     files.new_stream
        xor     eax, eax
        ret

; fdopen(descriptor, mode)
global fdopen:function weak
fdopen:
        mov     ecx, [esp+8]
        call    files.parse_mode
        test    eax, eax
        mov     eax, [esp+4]
        jns     files.new_stream
        xor     eax, eax
        ret

; freopen(path, mode, stream) keeps the stream's descriptor number.
global freopen:function weak, freopen64:function weak
freopen64:
freopen:
        prologue
        mov     ebx, [ARG3]
        call    stream.check
        call    stream.stop_writing
        mov     eax, [ARG1]
        mov     ecx, [ARG2]
        call    files.open
        mov     esi, eax
        xor     eax, eax
        test    esi, esi
        js      .done
        and     dword [FLAGS], ALLOCATED
        or      [FLAGS], edx
        mov     [READ_NEXT], eax
        mov     [READ_END], eax
        mov     [SAVED_NEXT], eax
        mov     [SAVED_END], eax
        mov     ecx, [DESCRIPTOR]
        cmp     ecx, esi
        je      .opened
        mov     ebx, esi
        mov     eax, 63                 ; dup2
        int     0x80
        mov     eax, 6                  ; close
        int     0x80
.opened:
        mov     eax, [ARG3]
.done:  epilogue

; Reads the mode at ecx. Returns open's flags, or -1, and in edx the flags for a FILE.
global files.parse_mode:function
files.parse_mode:
        xor     eax, eax
        mov     edx, IS_STREAM|NO_WRITES
        cmp     byte [ecx], 'r'
        je      .next
        mov     edx, IS_STREAM|NO_READS
        mov     eax, O_WRONLY|O_CREAT|O_TRUNC
        cmp     byte [ecx], 'w'
        je      .next
        or      edx, APPENDING
        mov     eax, O_WRONLY|O_CREAT|O_APPEND
        cmp     byte [ecx], 'a'
        je      .next
        mov     eax, -EINVAL
        jmp     sys.fail
.next:  inc     ecx
        cmp     byte [ecx], 'x'
        jne     .update
        or      eax, O_EXCL
.update:
        cmp     byte [ecx], '+'
        jne     .test
        and     eax, ~O_WRONLY
        or      eax, O_RDWR
        and     edx, ~(NO_READS|NO_WRITES)
.test:  cmp     byte [ecx], 0
        jne     .next
        ret

; Opens the path at eax in the mode at ecx. Returns the descriptor or -1, and edx as above.
global files.open:function
files.open:
        prologue
        mov     ebx, eax
        call    files.parse_mode
        mov     esi, eax
        mov     edi, edx
        test    eax, eax
        js      .done
        lea     ecx, [eax+O_LARGEFILE]
        mov     edx, 666q
        mov     eax, 5                  ; open
        int     0x80
        test    eax, eax
        js      .failed
        and     esi, O_APPEND|O_WRONLY
        cmp     esi, O_APPEND|O_WRONLY
        jne     .done
        mov     ebx, eax                ; so that ftell starts at the end
        xor     ecx, ecx
        mov     edx, SEEK_END
        mov     eax, 19                 ; lseek
        int     0x80
        mov     eax, ebx
.done:  mov     edx, edi
        epilogue
.failed:
        call    sys.fail
        jmp     .done

; Returns a new FILE for descriptor eax with the flags edx, or 0. Its buffer follows it.
global files.new_stream:function
files.new_stream:
        prologue
        mov     esi, eax
        lea     edi, [edx+ALLOCATED]
        push    STREAM_BYTES+BLOCK
        call    libc.malloc
        test    eax, eax
        jz      .done
        mov     ebx, eax
        mov     edx, edi
        mov     edi, eax
        mov     ecx, STREAM_BYTES/4
        xor     eax, eax
        rep stosd
        mov     [FLAGS], edx
        mov     [DESCRIPTOR], esi
        mov     [BUFFER], edi
        mov     dword [BUFFER_SIZE], BLOCK
        mov     eax, [libc.streams]
        mov     [NEXT_STREAM], eax
        mov     [libc.streams], ebx
        mov     eax, ebx
.done:  epilogue

; fclose(stream). A standard stream stays in the list, and refuses reads and writes.
global fclose:function weak
fclose:
        prologue
        mov     ebx, [ARG1]
        call    stream.check
        call    stream.stop_writing
        mov     esi, eax
        mov     ebx, [DESCRIPTOR]
        mov     eax, 6                  ; close
        int     0x80
        test    eax, eax
        jz      .closed
        call    sys.fail
        mov     esi, eax
.closed:
        mov     ebx, [ARG1]
        or      dword [FLAGS], NO_READS|NO_WRITES
        mov     eax, [READ_END]
        mov     [READ_NEXT], eax
        test    dword [FLAGS], ALLOCATED
        jz      .done
        mov     dword [FLAGS], 0
        mov     edx, [NEXT_STREAM]
        mov     ecx, libc.streams       ; the link that leads to ebx
.find:  mov     ebx, [ecx]
        cmp     ebx, [ARG1]
        je      .unlink
        lea     ecx, [NEXT_STREAM]
        jmp     .find
.unlink:
        mov     [ecx], edx
        push    ebx
        call    libc.free
.done:  mov     eax, esi
        epilogue

; remove(path)
global remove:function weak
remove:
        push    ebx
        mov     ebx, [esp+8]
        mov     eax, 10                 ; unlink
        int     0x80
        cmp     eax, -EISDIR
        jne     .result
        mov     eax, 40                 ; rmdir
        int     0x80
.result:
        pop     ebx
        test    eax, eax
        js      sys.fail
        ret

; ---- Position ----

; fseek(stream, offset, whence)
global fseek:function weak, libc.fseek:function
libc.fseek:
fseek:
        prologue
        mov     ebx, [ARG1]
        call    stream.check
        call    stream.stop_writing
        call    stream.give_back
        mov     ecx, [ARG2]
        mov     edx, [ARG3]
        call    stream.seek
        test    eax, eax
        js      .failed
        and     dword [FLAGS], ~AT_END
        xor     eax, eax
.done:  epilogue
.failed:
        call    sys.fail
        jmp     .done

; rewind(stream)
global rewind:function weak
rewind:
        push    0
        push    0
        push    dword [esp+12]
        call    libc.fseek
        add     esp, 12
        jmp     libc.clearerr

; ftell(stream)
global ftell:function weak
ftell:
        push    ebx
        mov     ebx, [esp+8]
        call    stream.check
        xor     ecx, ecx
        mov     edx, SEEK_CUR
        call    stream.seek
        test    eax, eax
        js      .failed
        add     eax, [READ_NEXT]
        sub     eax, [READ_END]
        add     eax, [SAVED_NEXT]
        sub     eax, [SAVED_END]
        mov     ecx, [WRITE_NEXT]
        sub     ecx, [BUFFER]
        jb      .done
        add     eax, ecx
.done:  pop     ebx
        ret
.failed:
        pop     ebx
        jmp     sys.fail

; ---- State ----

; feof(stream)
global feof:function weak
feof:
        mov     eax, [esp+4]
        test    dword [eax], AT_END
        setnz   al
        movzx   eax, al
        ret

; ferror(stream)
global ferror:function weak
ferror:
        mov     eax, [esp+4]
        test    dword [eax], FAILED
        setnz   al
        movzx   eax, al
        ret

; clearerr(stream)
global clearerr:function weak, libc.clearerr:function
libc.clearerr:
clearerr:
        mov     eax, [esp+4]
        and     dword [eax], ~(AT_END|FAILED)
        ret

; fileno(stream)
global fileno:function weak
fileno:
        push    ebx
        mov     ebx, [esp+8]
        call    stream.check
        mov     eax, [DESCRIPTOR]
        pop     ebx
        ret

; setvbuf(stream, buffer, mode, size)
global setvbuf:function weak, libc.setvbuf:function
libc.setvbuf:
setvbuf:
        prologue
        mov     ebx, [ARG1]
        call    stream.check
        mov     eax, -1
        mov     esi, [ARG3]
        cmp     esi, _IONBF
        ja      .done
        call    stream.stop_writing
        call    stream.choose_mode
        and     dword [FLAGS], ~(LINE_BUFFERED|UNBUFFERED)
        mov     eax, [.flags+esi*4]
        or      [FLAGS], eax
        xor     eax, eax
        mov     ecx, [ARG2]
        mov     edx, [ARG4]
        cmp     esi, _IONBF
        je      .done
        jecxz   .done
        test    edx, edx
        jz      .done
        mov     [BUFFER], ecx
        mov     [BUFFER_SIZE], edx
.done:  epilogue
section .rodata
.flags: dd      0, LINE_BUFFERED, UNBUFFERED
section .text

; setbuf(stream, buffer). The buffer has BUFSIZ bytes, which for musl's headers is only 1024.
global setbuf:function weak
setbuf:
        mov     ecx, [esp+8]
        mov     eax, _IONBF
        jecxz   .set
        xor     eax, eax
.set:   push    0                       ; so the stream keeps its own
        push    eax
        push    0
        push    dword [esp+16]
        call    libc.setvbuf
        add     esp, 16
        ret

; setlinebuf(stream)
global setlinebuf:function weak
setlinebuf:
        push    0
        push    _IOLBF
        push    0
        push    dword [esp+16]
        call    libc.setvbuf
        add     esp, 16
        ret
