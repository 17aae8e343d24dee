"""Strings, memory, sorting, arithmetic and maths against glibc, on seeded random input."""

import math
import struct

from support.glibc import any_double, assert_same_as_glibc, c_double, c_string, outputs

STRINGS = """
static char a[64], b[64];
static void start(const char *x, const char *y) {
    memset(a, '.', 64), memset(b, '.', 64), strcpy(a, x), strcpy(b, y);
}
static void number(int n) { printf("%d ", n); fwrite(a, 1, 64, stdout); }
static void place(char *p) { number(p ? p - a : -1); }
static void sign(int n) { number((n > 0) - (n < 0)); }
static void copy(char *p) { puts(p); free(p); }
"""
STRING_CALLS = [
    *(f"number({name}(a, b));" for name in ("strspn", "strcspn", "strcmp")),
    "sign(strcasecmp(a, b));",
    *(f"sign({name}(a, b, N));" for name in ("strncmp", "strncasecmp", "memcmp")),
    *(f"place({name}(a, b));" for name in ("strcpy", "stpcpy", "strcat", "strstr", "strpbrk")),
    *(f"place({name}(a, b, N));" for name in ("strncpy", "strncat", "memcpy", "mempcpy")),
    *(f"place({name}(a, b[0]));" for name in ("strchr", "strrchr")),
    *(f"place({name}(a, b[0], N));" for name in ("memchr", "memset")),
    "number(strlen(a)); number(strnlen(a, N)); bzero(a, N); number(0);",
    "place(memmove(a + 3, a, N)); place(memmove(a, a + 2, N));",
    "copy(strdup(a)); copy(strndup(a, N));",
    "place(strtok(a, b)); place(strtok(0, b)); place(strtok(0, b));",
    "char *rest = a; place(strsep(&rest, b)); place(strsep(&rest, b)); place(rest);",
    "char *rest; place(strtok_r(a, b, &rest)); place(strtok_r(0, b, &rest));",
]


def test_strings_and_memory(random, tmp_path):
    def text():
        return c_string("".join(random.choices("aaabA,\xe9", k=random.choice([0, 1, 2, 3, 14]))))

    statements = [
        f"start({text()}, {text()}); " + call.replace("N", str(random.randint(0, 17)))
        for call in STRING_CALLS * 20
    ]
    assert_same_as_glibc(tmp_path, statements, definitions=STRINGS)


def test_characters_sorting_and_the_rest(tmp_path):
    definitions = """
    struct item { char key, order[2]; } items[200];
    static int by_key(const void *x, const void *y) {
        printf("%d:%d ", *(char *)x, *(char *)y);
        return *(char *)x - *(char *)y;
    }
    static jmp_buf state;
    static void handler(int number) { printf("signal %d", number); }
    """
    classes = [
        "alnum",
        "alpha",
        "blank",
        "cntrl",
        "digit",
        "graph",
        "lower",
        "print",
        "punct",
        "space",
        "upper",
        "xdigit",
    ]
    every_byte = 'for (int c = -1; c < 256; c++) printf("%d %d,", ({0})(c), {0}(c));'
    statements = [
        *(every_byte.format(f"is{name}") for name in classes),
        *(every_byte.format(name) for name in ("tolower", "toupper")),
        "for (int c = -128; c < 256; c++)"
        ' printf("%d %d,", (*__ctype_tolower_loc())[c], (*__ctype_toupper_loc())[c]);',
        *(
            f'{seed} for (int i = 0; i < 70; i++) printf("%d ", rand());'
            for seed in ("", "srand(0);", "srand(42);", "srand(-5);", "srandom(2147483647);")
        ),
        "for (int n = 0; n < 200; n += n / 2 + 1) {"
        " for (int i = 0; i < n; i++) items[i] = (struct item){rand() % 30, i};"
        " qsort(items, n, 3, by_key); fwrite(items, 3, n, stdout); char key = rand() % 30;"
        " struct item *found = bsearch(&key, items, n, 3, by_key);"
        ' printf("%d", found ? found - items : -1); }',
        'printf("%d %ld %lld", abs(-3), labs(4), llabs(-5000000000));',
        "div_t d = div(-7, 2); lldiv_t l = lldiv(-50000000001, 7);"
        ' printf("%d %d %lld %lld", d.quot, d.rem, l.quot, l.rem);',
        "for (int n = -1; n <= 40; n++) puts(strerror(n)); puts(strerror(1000));",
        'errno = 2; perror("prefix"); errno = 22; perror(""); errno = 0; perror(0);',
        'printf("%s %s %s", getenv("KEY"), getenv("KE"), getenv("KEYS"));',
        'volatile int n = 0; printf("%d", setjmp(state)); if (n < 3) longjmp(state, n++);',
        "signal(SIGUSR1, handler); raise(SIGUSR1); raise(SIGUSR1);"
        ' printf("%d", signal(SIGUSR1, SIG_DFL) == handler);',
        'printf("%d %d %d", time(0) > 1000000000, clock() >= 0, isatty(1)); usleep(10);',
        'fflush(0); int status; if (!fork()) _exit(3); wait(&status); printf("%d", status);',
        'printf("%d %d", syscall(20) == getpid(), syscall(6, 99)); printf("%d", errno);',
        'struct timespec t; printf("%d %g", clock_gettime(0, &t), difftime(9, 2));',
    ]
    assert_same_as_glibc(tmp_path, statements, definitions=definitions)


ALLOCATION = """
static struct { unsigned char *at; size_t size; } blocks[64];
static size_t any_size(void) {
    return rand() % 60 == 0 ? rand() % 1500000 : rand() % (rand() % 4 ? 100 : 3000);
}
/* Every byte of a small block, and enough of a large one. */
#define EACH_BYTE(size) for (size_t i = 0; i < (size); i += i < 100 || i + 2000 > (size) ? 1 : 997)
static void exercise(int steps) {
    while (steps--) {
        int n = rand() % 64, wrong = 0, kind = rand() % 8;
        size_t size = any_size(), old = blocks[n].size, alignment = 16;
        unsigned char *at = blocks[n].at;
        if (kind > 2) { EACH_BYTE(old) wrong += at[i] != (unsigned char)(n + i); free(at); }
        if (kind <= 2) {
            at = realloc(at, size);
            EACH_BYTE(old) if (i < size) wrong += at[i] != (unsigned char)(n + i);
        } else if (kind == 3) {
            at = calloc(size, 1);
            EACH_BYTE(size) wrong += at[i] != 0;
        } else if (kind == 4) {
            wrong += posix_memalign((void **)&at, alignment <<= rand() % 8, size);
        } else at = malloc(size);
        EACH_BYTE(size) at[i] = n + i;
        blocks[n].at = at, blocks[n].size = size;
        printf("%d%d%d", wrong, (size_t)at % alignment, !at);
    }
}
"""


def test_allocation(random, tmp_path):
    statements = [
        *(f"srand({random.getrandbits(30)}); exercise(400);" for _ in range(3)),
        "char *own = sbrk(100); memset(own, 7, 100); exercise(400); fwrite(own, 1, 100, stdout);",
        'errno = 0; printf("%p %p", malloc(-1), calloc(65536, 65536)); printf("%d", errno);',
        'char *p = strdup("kept"); printf("%p %s", realloc(p, -9), p); free(0);',
        # Together these are far more than a process may have.
        "for (int i = 0; i < 6000; i++) { char *p = malloc(900000), *q = malloc(9); free(p);"
        ' if (!p) puts("no memory"); }',
    ]
    assert_same_as_glibc(tmp_path, statements, definitions=ALLOCATION)


EXACT = ["ceil", "fabs", "floor", "rint", "round", "sqrt", "trunc"]
EXACT_OF_TWO = ["copysign", "fmod"]
APPROXIMATE = "acos asin atan cbrt cos cosh exp exp2 expm1 log log10 log1p log2 sin sinh tan tanh"
SHOW = 'static void show(double x) { x == x ? printf("%a ", x) : printf("nan "); }'


def test_exact_maths(random, tmp_path):
    def value():
        return c_double(any_double(random))

    statements = []
    for _ in range(20):
        suffix, kind = random.choice([("", "double"), ("", "double"), ("f", "float")])
        small = random.randint(-99, 99) / 4
        statements += [
            *(f"volatile {kind} x = {name}{suffix}({value()}); show(x);" for name in EXACT),
            *(f"show({name}{suffix}({value()}, {value()}));" for name in EXACT_OF_TWO),
            *(f"show({name}{suffix}({value()}, {small + 0.1}));" for name in ("fmin", "fmax")),
            f'printf("%ld %lld", lround({small}), llrint({small})); show(lroundf({small}));',
            f"show(!(isnan)({value()})); show((isinf)({value()}));",
            f"int e; show(frexp({value()}, &e)); show(e);",
            f"double whole; show(modf({value()}, &whole)); show(whole);",
            f"show(ldexp({value()}, {random.randint(-1100, 1100)}));",
            f"show(pow({random.randint(-12, 12)}, {random.randint(0, 14)}));",
            f"show(log10(1e{random.randint(0, 22)})); show(log2(0x1p{random.randint(-99, 99)}));",
        ]
    special = ["0.", "-0.", "1.", "-1.", "2.", "-3.", "INFINITY", "-INFINITY", "NAN"]
    statements += [
        f'errno = 0; double x = {name}({x}, {y}); x == x ? printf("%.12g %d", x, errno) : puts("");'
        for name in ("pow", "atan2", "hypot")
        for x in special
        for y in special
    ]
    statements += [
        f'errno = 0; printf("%f", {call}); printf(" %d", errno);'
        for call in ("sqrt(-1)", "log(0)", "exp(1000)", "pow(-8, .5)", "pow(10, 400)")
    ]
    assert_same_as_glibc(tmp_path, statements, definitions=SHOW)


def test_other_maths_is_within_two_units_in_the_last_place(random, tmp_path):
    def value(name):
        x = random.choice([any_double(random), random.uniform(-1, 1), random.uniform(0, 30)])
        is_huge_angle = name in ("sin", "cos", "tan") and 3e9 < abs(x) < math.inf
        return c_double(1e9 if is_huge_angle else x)

    def position(text):
        return struct.unpack("<q", struct.pack("<d", float.fromhex(text.decode())))[0]

    statements = []
    for _ in range(25):
        statements += [f"show({name}({value(name)}));" for name in APPROXIMATE.split()]
        statements += [f"show({name}({value(0)}, {value(0)}));" for name in ("pow", "atan2")]
        statements.append(f"double s, c; sincos({value('sin')}, &s, &c); show(s);")
    results = zip(statements, *outputs(tmp_path, statements, SHOW), strict=True)
    assert not [
        (statement, theirs, ours)
        for statement, theirs, ours in results
        if abs(position(theirs) - position(ours)) > 2
    ]
