"""Files, buffering and the ways to end a C program, against glibc."""

import os
import subprocess

import pytest

from support.cli import diybench
from support.glibc import Program, assert_same_as_glibc
from support.tools import posix_only


def test_files(random, tmp_path):
    definitions = """
    static FILE *f; static char text[9000];
    static void show(int n) { printf("%d %d %d ", n, feof(f), ferror(f)); clearerr(f); }
    static void got(int n) { show(n); fwrite(text, 1, n, stdout); }
    """
    statements = ['for (int i = 0; i < 9000; i++) text[i] = 32 + i % 89; f = fopen("a", "w");']
    for mode in ["w", "r", "a", "rb+", "w+", "a+", "r"]:
        statements.append(f'show(fflush(f)); fclose(f); f = fopen("a", "{mode}"); show(ftell(f));')
        for _ in range(12):
            size = random.choice([1, 50, 4096, 5000, 8192])
            writes = [f"show(fwrite(text, 1, {size}, f));", "show(putc(65, f));"]
            writes += ['show(fputs("line\\n", f));', 'show(fprintf(f, "%d\\n", 12));']
            reads = [f"got(fread(text, 1, {size}, f));", "show(getc(f));"]
            reads += ["show(ungetc(getc(f), f));", 'show(fscanf(f, "%9s", text));']
            statements += random.choices(random.choice([reads, writes]), k=2)
            whence, sign = random.choice([("SET", ""), ("END", "-"), ("CUR", "0 * ")])
            seek = f"show(fseek(f, {sign}{random.randint(0, 1)}, SEEK_{whence}));"
            statements.append(f"show(ftell(f)); fseek(f, 0, SEEK_CUR); {seek}")
    statements += [
        'rewind(f); got(fread(text, 1, 9000, f)); printf("%d", fclose(f));',
        'printf("%p", fopen("missing", "r")); printf("%d", errno);',
        'printf("%p %p", fopen("a", "z"), fopen("a", "wx")); printf("%d", errno);',
        'f = freopen("a", "r", stdin); show(getchar()); show(fileno(stdin));',
        'f = fdopen(dup(1), "w"); fflush(stdout); fputs("through a copy", f); fclose(f);',
        'printf("%d", rename("a", "b")); printf("%d", remove("b")); printf("%d", remove("b"));',
    ]
    assert_same_as_glibc(tmp_path, statements, definitions=definitions)


ENDINGS = r"""
static void first(void) { puts("first"); }
static void second(void) { puts("second"); }
__attribute__((constructor)) static void before(void) { if (getenv("KEY")) fputs("<", stdout); }
__attribute__((destructor)) static void after(void) { puts(">"); }
int main(int argc, char **argv, char **envp) {
    static char text[20000], own[256];
    char *block = malloc(9), how;
    int size;
    memset(text, 'x', sizeof text - 1);
    atexit(first), atexit(second);
    for (char **step = argv + 1; *step; step++) {
        sscanf(*step, "%c%d", &how, &size);
        switch (how) {
        case 'w': fwrite(text, 1, size, stdout); break;
        case 'c': while (size--) putchar('c'); break;
        case 'p': printf("%d %.*s\n", size, size, text); break;
        case 'e': fprintf(stderr, "error %d\n", size); break;
        case 'r': write(1, "|", 1); break;
        case 'g': getchar(); break;
        case 'f': fflush(0); break;
        case 'v': fflush(stdout), setvbuf(stdout, 0, size, 0); break;
        case 'b': fflush(stdout), setvbuf(stdout, own, _IOFBF, sizeof own); break;
        case 'X': exit(size);
        case 'Q': _exit(size);
        case 'A': abort();
        case 'S': assert(size == 1); break;
        case 'F': free(block), free(block); break;
        case 'N': *(volatile int *)0 = 1;
        }
    }
    return argc + (envp == environ);
}
"""


@pytest.fixture(scope="module")
def endings(tmp_path_factory):
    return Program(tmp_path_factory.mktemp("endings"), ENDINGS)


def test_output_leaves_the_buffer_when_it_does_under_glibc(random, endings):
    for _ in range(40):
        steps = [random.choice(["f", "f", "f", "v1", "v2"])]
        for _ in range(6):
            size = random.choice([1, 7, 1000, 4095, 4096, 4097, 9000])
            steps += [random.choice("wwcpe") + str(size), "r"]
        steps.append(random.choice(["Q3", "Q3", "X4", "r", "A", "N", "S2"]))
        assert endings.built(args=steps) == endings.with_glibc(args=steps), steps


@pytest.mark.parametrize("steps", ["p1", "w5000 r X7", "c4096 Q0", "p2 A", "p3 S0", "w9000 N"])
def test_the_emulator_ends_a_program_as_the_kernel_does(endings, steps):
    assert endings.emulated(args=steps.split()) == endings.with_glibc(args=steps.split())


def test_a_double_free_aborts(endings):
    status, _, errors = endings.built(args=["F"])
    assert status == endings.with_glibc(args=["F"])[0] == 134
    assert b"freed already" in errors


@posix_only
def test_a_terminal_is_line_buffered_and_shows_a_prompt_before_input(endings):
    import pty

    def seen(way):
        ours, theirs = pty.openpty()
        os.write(ours, b"\x04")
        steps = ["p1", "r", "w3", "r", "e1", "g", "r", "w2", "Q0"]
        command = [endings.folder / way / "program", *steps]
        subprocess.run(command, stdin=theirs, stdout=theirs, stderr=theirs, env={}, timeout=30)
        os.write(theirs, b"$")
        text = b""
        while not text.endswith(b"$"):
            text += os.read(ours, 1000)
        os.close(ours)
        os.close(theirs)
        return text

    assert seen("built") == seen("glibc") == b"1 x\r\n||error 1\r\nxxx|$"


@pytest.mark.parametrize(
    ("steps", "warning"),
    [
        ("p2 Q0", "(5 bytes: '2 xx\\n'): the program left by a system call"),
        ("p2 N", "(5 bytes: '2 xx\\n'): the program was stopped"),
        ("w100 A", "(100 bytes: ...'xxx"),
        ("p2 f Q0", None),
        ("p2 X0", None),
    ],
)
def test_lost_output_gets_a_warning(endings, steps, warning):
    errors = diybench("run", endings.folder / "built" / "program", "--", *steps.split()).stderr
    assert warning in errors if warning else "lost" not in errors


OPTIMISED = r"""
volatile long long big = -5000000000003, small = 1000003;
volatile double angle = 0.5;
int main(int argc, char **argv) {
    char word[16], copy[16], line[40];
    int n = 0, c;
    scanf("%d %15s", &n, word);
    printf("text\n"), printf("%c", 'c'), printf("%s\n", word), fprintf(stderr, "error\n");
    strcpy(copy, word), strcat(copy, argv[1]), strncat(copy, word, n);
    sprintf(line, "%s/%d", copy, n), puts(line);
    snprintf(line, n, "%s", copy), memcpy(copy, line, n), memset(line, 0, n), puts(copy);
    while ((c = getchar_unlocked()) != EOF) putchar_unlocked(isalpha(c) ? toupper(c) : c);
    long long a = big, b = small;
    printf("%lld %lld %lld %lld\n", a / b, a % b, big / 7, big % 9);
    printf("%llu %llu\n", (unsigned long long)a / b, (unsigned long long)a % b);
    printf("%d %d", __builtin_popcountll(big), __builtin_popcount(n));
    printf(" %d %d\n", __builtin_ctzll(small << 35), __builtin_ffsll(small << 3));
    double x = angle;
    printf("%.12f %.12f %d\n", sin(x), cos(x), atoi(argv[1]) + errno);
    fflush(stdout);
    if (argc > 2) for (volatile char *p = word; p < word + 12 * argc * argc; p++) *p = 0;
}
"""


def test_what_gcc_and_the_headers_turn_calls_into(tmp_path):
    flags = ("-O2", "-fpie", "-D_FORTIFY_SOURCE=2", "-fstack-protector-all")
    program = Program(tmp_path, OPTIMISED, flags)
    statuses = []
    for args in (["12"], ["too long for the buffer"], ["1", "smash"]):
        expected = program.with_glibc(b"3 word and more", args)
        assert program.built(b"3 word and more", args) == expected
        assert program.emulated(b"3 word and more", args) == expected
        statuses.append(expected[0])
    assert statuses == [0, 134, 134]
