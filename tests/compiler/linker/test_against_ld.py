"""Objects and archives from gcc, nasm and yasm, linked by us and by ld, must behave alike."""

import pytest

import diybench
from support.objects import archive, shell, write_files
from support.tools import ld, run_native

START = """
static int used;
static int report[64];
void show(int value) { report[used++] = value; }
void test(void);
void _start(void) {
    int written;
    test();
    __asm__ volatile("int $0x80" : "=a"(written) : "a"(4), "b"(1), "c"(report), "d"(4 * used)
                     : "memory");
    __asm__ volatile("int $0x80" : : "a"(1), "b"(used));
}
"""
SHOW = "void show(int);\n"
GCC = "gcc -m32 -fno-stack-protector -c"

CODE_AND_DATA = {
    "a.c": SHOW
    + """
    extern int shared[], twice(int); extern const char *name(void);
    static int hidden = 5, (*pointer)(int) = twice; int *middle = &shared[2];
    __attribute__((aligned(256))) static char wide[3];
    static int pick(int n) {
        switch (n) { case 0: return twice(7); case 1: return hidden++; case 2: return *middle;
                     case 3: return "merged text"[hidden]; case 4: return name()[8]; }
        return (int)(shared[1] * 2.5);
    }
    void test(void) {
        for (volatile int n = 0; n < 6; n++) show(pick(n));
        int (*volatile taken)(int) = twice; char *volatile place = wide;
        show(pointer == taken); show(taken(4)); show((int)place % 256);
    }""",
    "b.c": """
    int shared[] = {1, 2, 3}; static int hidden = 2;
    int twice(int n) { return n * hidden++; }
    const char *name(void) { return "merged text"; }""",
}
WEAK_AND_COMMON = {
    "a.c": SHOW
    + """
    #define WEAK __attribute__((weak))
    WEAK int overridden(void) { return 1; } WEAK int kept(void) { return 2; }
    WEAK int by_member(void) { return 3; }
    WEAK int absent(void), not_pulled(void), pulled_later(void);
    int pool[1], after, given; int pull(void); void fill(void);
    void test(void) {
        show(overridden()); show(kept()); show(by_member()); show(!absent); show(!not_pulled);
        show(pulled_later()); show(pull()); fill(); show(pool[0]); show(after); show(given);
    }""",
    "b.c": """
    int overridden(void) { return 10; } __attribute__((weak)) int kept(void) { return 20; }
    int pool[100], given = 8; void fill(void) { for (int i = 0; i < 100; i++) pool[i] = 9; }""",
    "c.c": "int not_pulled(void) { return 30; }",
    "d.c": "int pull() { return 4; } int pulled_later() { return 5; } int by_member() {return 6;}",
}
ARCHIVE_ORDER = {
    "a.c": SHOW
    + """int first(void), outer(void), back(void); int mine(void) { return 1; }
    void test(void) { show(first()); show(outer()); show(back()); }""",
    "a_member_with_a_long_name.c": "int first(void) { return 2; }",
    "early.c": "int inner(void) { return 3; }",
    "earliest.c": "int behind(void) { return 4; }",
    "outer.c": "int inner(), mine(); int outer(void) { return 10 * inner() + mine(); }",
    "late.c": "int inner(void) { return 5; }",
    "unused.c": "int missing(); int first() { return missing(); } int mine() { return 6; }",
    "back.c": "int behind(void); int back(void) { return behind(); }",
}
MEMBERS = " ".join(name.replace(".c", ".o") for name in list(ARCHIVE_ORDER)[1:])
LINKER_SYMBOLS = {
    "a.c": SHOW
    + """
    typedef void (*Hook)(void);
    extern Hook __init_array_start[], __init_array_end[], __fini_array_start[], __fini_array_end[],
        __preinit_array_start[], __preinit_array_end[];
    extern char __executable_start[], etext[], _edata[], __bss_start[], _end[], end[];
    extern int __start_table[], __stop_table[];
    __attribute__((constructor)) static void plain(void) { show(1); }
    __attribute__((constructor(900))) static void late(void) { show(2); }
    __attribute__((destructor)) static void last(void) { show(3); }
    __attribute__((section("table"), used)) static int row = 11;
    int data = 1, zero;
    static void call(Hook *from, Hook *to) { while (from != to) (*from++)(); }
    static void ordered(void *low, void *high) { show((unsigned)low <= (unsigned)high); }
    void test(void) {
        call(__preinit_array_start, __preinit_array_end);
        call(__init_array_start, __init_array_end); call(__fini_array_start, __fini_array_end);
        for (int *p = __start_table; p != __stop_table; p++) show(*p);
        ordered(__executable_start, test); ordered(test, etext); ordered(etext, &data);
        ordered(&data + 1, _edata); ordered(__bss_start, &zero); ordered(&zero + 1, _end);
        ordered(end, _end); ordered(_end, &zero);
    }""",
    "b.c": SHOW
    + """
    __attribute__((constructor(200))) static void early(void) { show(4); }
    static void five(void) { show(5); } static void six(void) { show(6); }
    __attribute__((section(".ctors"), used, aligned(4))) static void (*old[])(void) = {five, six};
    __attribute__((section("table"), used)) static int row = 12;""",
}
NASM = {
    "a.asm": """
    extern show, _GLOBAL_OFFSET_TABLE_, value, small, helper
    global $test:function
    common pool 8:4
    section .text
    $test:   push ebx
            call .here
    .here:  pop ebx
            add ebx, _GLOBAL_OFFSET_TABLE_ + $$ - .here wrt ..gotpc
            mov eax, [ebx + value wrt ..got]
            push dword [eax]
            call show wrt ..plt
            push dword [ebx + own + 4 wrt ..gotoff]
            call show
            movzx eax, word [narrow]
            add al, [narrow + 2]
            push eax
            call show
            call helper
            push dword [pool + 4]
            call show
            add esp, 16
            pop ebx
            ret
    section .data
    own:    dd 1, 2
    narrow: dw small + 0x1000
            db small""",
    "b.asm": """
    global value:data 4, small, helper
    common pool 64
    small equ 33
    section .data
    value:  dd 77
    section other exec
    helper: mov dword [pool + 4], 5
            ret""",
}
GNU = {
    "a.s": """
    .section .text.once,"axG",@progbits,once,comdat
    .globl once
    once: mov $1, %eax; ret
    .text
    .globl test
    test: call once; push %eax; call show
          mov value@GOT, %eax; push (%eax); call show
          push $value@SIZE; call show
          add $12, %esp; ret
    .data
    .globl value
    value: .long 7, 8
    .size value, 8""",
    "b.s": """
    .section .text.once,"axG",@progbits,once,comdat
    .globl once
    once: mov $2, %eax; ret
    """,
}
LINKS = {
    "fixed addresses": (CODE_AND_DATA, f"{GCC} -O0 -fno-pic a.c b.c", "a.o b.o"),
    "pie": (
        CODE_AND_DATA,
        f"{GCC} -O2 -fpie -ffunction-sections -fdata-sections a.c b.c",
        "a.o b.o",
    ),
    "pic": (CODE_AND_DATA, f"{GCC} -O2 -g -fPIC -fno-plt a.c b.c", "a.o b.o"),
    "partly linked": (CODE_AND_DATA, f"{GCC} a.c b.c && ld -m elf_i386 -r a.o b.o -o r.o", "r.o"),
    "weak and common": (
        WEAK_AND_COMMON,
        f"{GCC} -fcommon a.c b.c c.c d.c && ar rcs l.a c.o d.o",
        "a.o b.o l.a",
    ),
    "archive order": (
        ARCHIVE_ORDER,
        f"{GCC} {' '.join(ARCHIVE_ORDER)} && ar rcs l.a {MEMBERS}",
        "a.o l.a",
    ),
    "thin archive": (CODE_AND_DATA, f"{GCC} a.c b.c && ar rcsT l.a b.o", "a.o l.a"),
    "linker symbols": (LINKER_SYMBOLS, f"{GCC} a.c b.c", "a.o b.o"),
    "nasm": (NASM, "nasm -felf32 a.asm && nasm -felf32 b.asm", "a.o b.o"),
    "yasm": (NASM, "yasm -felf32 a.asm && yasm -felf32 b.asm && ar rcs l.a b.o", "a.o l.a"),
    "gas": (GNU, f"{GCC} a.s b.s", "a.o b.o"),
}


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    folder = tmp_path_factory.mktemp("start")
    write_files(folder, {"start.c": START})
    shell(f"{GCC} start.c", folder)
    return folder / "start.o"


@pytest.mark.parametrize("name", LINKS)
def test_the_program_does_what_lds_does(name, start, tmp_path):
    files, commands, inputs = LINKS[name]
    write_files(tmp_path, files)
    shell(commands, tmp_path)
    paths = [start, *(tmp_path / input for input in inputs.split())]
    real = run_native(ld(paths, tmp_path / "real"))
    assert len(real.stdout) == 4 * real.returncode > 0
    assert diybench.run(*paths)[:2] == (real.returncode, real.stdout)
    diybench.build(*paths, output=tmp_path / "ours")
    assert run_native(tmp_path / "ours").stdout == real.stdout
    if paths[-1].suffix == ".a":
        assert diybench.run(*paths[:-1], runtime=paths[-1]).stdout == real.stdout


@pytest.mark.parametrize("bsd", [False, True])
def test_an_archive_needs_no_index_and_may_hold_the_start(bsd, start, tmp_path):
    library = archive({"notes": b"odd", "start.o": start.read_bytes()}, bsd)
    write_files(tmp_path, {"l.a": library, "p.asm": "global test\nextern show\ntest: jmp show"})
    result = diybench.run(tmp_path / "p.asm", runtime=tmp_path / "l.a")
    assert result.status == 1
    assert "`notes` is not an object file" in result.warnings[0].message


REFUSED = {
    "64-bit ELF file.*`gcc -m32 -c`": "gcc -m64 -c a.c",
    "link-time optimisation": f"{GCC} -flto a.c",
    "thread-local": f"{GCC} -Dint='__thread int' a.c",
    "shared library cannot be linked": "gcc -m32 -shared a.c -o a.o",
    "Mach-O": "nasm -fmacho32 a.asm",
    "COFF": "nasm -fwin32 a.asm -o a.o",
    "does not fit in the 16 bits": "nasm -felf32 -Ddd=dw a.asm",
    "`test` is defined more than once": f"{GCC} -Dtest=test -Dother=test a.c",
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_cannot_be_linked_says_why(reason, start, tmp_path):
    files = {"a.c": "int other = 1;", "a.asm": "x: dd x", "p.asm": "global test\ntest: ret"}
    write_files(tmp_path, files)
    shell(REFUSED[reason], tmp_path)
    with pytest.raises(diybench.BuildError, match=rf"a\.o: error: .*{reason}"):
        diybench.run(start, tmp_path / "p.asm", tmp_path / "a.o")


def test_a_file_cut_anywhere_is_refused(start, tmp_path):
    for name, data in {
        "a.o": start.read_bytes(),
        "l.a": archive({"a.o": start.read_bytes()}),
    }.items():
        for length in range(9, len(data) - 1, 53):
            write_files(tmp_path, {name: data[:length]})
            with pytest.raises(diybench.FileError, match=r"truncated|damaged"):
                diybench.run(tmp_path / name)
