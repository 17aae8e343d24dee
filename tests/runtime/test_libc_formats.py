"""printf, scanf and the text-to-number routines against glibc, on seeded random input."""

from support.glibc import any_double, assert_same_as_glibc, c_double, c_string

LIMITS = [0, 1, 127, 128, 255, 2**15, 2**16, 2**31 - 1, 2**31, 2**32 - 1, 2**32, 2**63, 2**64 - 1]
DUMP = """
static unsigned char slots[4][64];
static void dump(int result) {
    printf("%d", result);
    for (int slot = 0; slot < 4; slot++) putchar('|'), fwrite(slots[slot], 1, 64, stdout);
    memset(slots, '.', sizeof slots);
}
#define SLOTS slots[0], slots[1], slots[2], slots[3]
"""


def any_integer(random):
    return random.choice([random.choice(LIMITS), random.getrandbits(random.randint(1, 64))])


def long_double(random):
    exponent = random.choice([random.randint(-80, 20)] * 15 + [random.randint(-16500, 16320)])
    digits = f"{random.choice('+-')}{random.getrandbits(random.choice([4, 64])):#x}p{exponent}L"
    return random.choice([digits] * 3 + [f"(long double){c_double(any_double(random))}"])


def conversion(random):
    """A specifier for printf, and its arguments."""
    letter = random.choice("ddiuxXocspffFeEggGaA%")
    flags = "".join(random.sample("-+ #0", random.choice([0, 0, 1, 1, 2, 3])))
    width = random.choice(["", "", "*", str(random.randint(1, 30))])
    precision = random.choice(["", "", ".", ".*", f".{random.randint(0, 20)}", ".70"])
    arguments = [str(random.randint(-20, 20)) for part in (width, precision) if "*" in part]
    length = ""
    if letter in "diuxXo":
        length = random.choice(["", "", "hh", "h", "l", "ll", "z", "j", "t"])
        kind = "long long" if length in ("ll", "j") else "int"
        arguments.append(f"({kind}){random.choice('+-')}{any_integer(random)}ull")
    elif letter == "c":
        arguments.append(str(random.randint(0, 300)))
    elif letter == "s":
        arguments.append(random.choice(["(char *)0", '""', '"a"', '"some longer text"']))
    elif letter == "p":
        arguments.append(f"(void *){random.choice([0, random.getrandbits(32)])}u")
    elif letter != "%":
        length = random.choice(["", "", "l", "L"])
        arguments.append(long_double(random) if length == "L" else c_double(any_double(random)))
    return f"%{flags}{width}{precision}{length}{letter}", arguments


def test_printf(random, tmp_path):
    statements = []
    for _ in range(600):
        parts = [conversion(random) for _ in range(random.randint(1, 3))]
        template = c_string(random.choice(["", "|", " and "]).join(text for text, _ in parts))
        values = ", ".join([template, *(value for _, values in parts for value in values)])
        bounded = f"dump(snprintf(slots[0], {random.randint(0, 30)}, {values}));"
        statements.append(random.choice([f'printf("=%d", printf({values}));'] * 5 + [bounded]))
    statements += [
        'dump(printf("ab%ncd%hhn%lln%hn", SLOTS));',
        'dump(printf("100%\\n %y %5k"));',
        'dump(printf("50%"));',
        'printf("%.1100f %.800e %5000d", 5e-324, 1e-300, 1);',
        'printf("%.0a %.1a %.0La %.1La %.2a", 1.5, 1.03125, 15.5L, 15.99L, 0x1.008001p0);',
        'dump(sprintf(slots[0], "%s-%d", "x", 5)); dump(snprintf(0, 0, "%d", 12345));',
        'char *text; dump(asprintf(&text, "%20.3f", 2.5)); puts(text); free(text);',
        'fflush(stdout); dump(dprintf(1, "%5000s", "direct"));',
        'dump(fprintf(stderr, "%s %5000d\\n", "error", 3));',
    ]
    assert_same_as_glibc(tmp_path, statements, definitions=DUMP)


def number_text(random):
    """Mostly a number, but often not quite."""
    real = any_double(random)
    text = random.choice(
        [
            str(any_integer(random)),
            str(random.randint(0, 999)),
            f"{any_integer(random):{random.choice(['#x', 'X', '#X', '09o'])}}",
            repr(abs(real)),
            f"{abs(real):.{random.randint(0, 25)}e}",
            abs(real).hex(),
            f"0x{random.getrandbits(90):x}.8p{random.randint(-1200, 1000)}",
            random.choice(["INFINITY", "infin", "NaN", "nab", "1e", "1e+", ".", ".5", "5.", "0x"]),
            random.choice(["1e999", "1e-999", "0e999", "1e39", "0x.", "0x1p", "08", "z", ".e1"]),
        ]
    )
    return random.choice(["", "", "", "-", "+", " \t"]) + text + random.choice(["", "", "x", ","])


def directive(random):
    """Part of a format for scanf."""
    width = random.choice(["", "", "", str(random.randint(1, 9))])
    integer = random.choice(["", "", "hh", "h", "l", "ll"]) + random.choice("ddiuxo")
    real = random.choice(["", "l"]) + random.choice("feg")
    sets = ["[0-9]", "[^,]", "[]a-f.-]", "[^ \n]", "[+-9e]"]
    other = (width or "40") + random.choice(["s", *sets])
    body = random.choice([width + integer] * 3 + [width + real] * 3 + [other, width + "c", "n"])
    return (
        random.choice(["", "", "", "", " ", ",", "%%"]) + random.choice(["%"] * 6 + ["%*"]) + body
    )


def test_sscanf(random, tmp_path):
    statements = []
    for _ in range(700):
        text = " ".join(number_text(random) for _ in range(random.randint(0, 3)))
        template = "".join(directive(random) for _ in range(random.randint(1, 3))) + "%n"
        statements.append(f"dump(sscanf({c_string(text)}, {c_string(template)}, SLOTS));")
    statements.append('dump(sscanf("0x1", "%2f%n", SLOTS));')
    statements.append('dump(sscanf("2.5 0x10 50 %", "%Lf%p%d%%%n", SLOTS));')
    assert_same_as_glibc(tmp_path, statements, definitions=DUMP)


def test_scanf_and_the_other_readers_share_stdin(random, tmp_path):
    stdin = "".join(number_text(random) + random.choice([" ", "\n", "\r\n"]) for _ in range(900))
    statements = [
        random.choice(
            [
                f"dump(scanf({c_string(directive(random))}, SLOTS));",
                f"dump(scanf({c_string(directive(random))}, SLOTS));",
                "dump(getchar());",
                f"dump(ungetc({random.choice([-1, 48, 55, 200])}, stdin));",
                f"dump(!fgets(slots[0], {random.randint(1, 64)}, stdin));",
                f"dump(fread(slots, {random.randint(0, 9)}, {random.randint(0, 20)}, stdin));",
                "char *s = 0; size_t n; int r = getline(&s, &n, stdin); dump(r); r > 0 && puts(s);",
            ]
        )
        + " putchar('0' + feof(stdin));"
        for _ in range(900)
    ]
    assert_same_as_glibc(tmp_path, statements, definitions=DUMP, stdin=stdin.encode())


def test_text_to_numbers(random, tmp_path):
    definitions = """
    static char *text, *end;
    #define TRY(source, format, call) \\
        end = text = source; errno = 0; printf(format, call); printf(" %d %d", end - text, errno);
    """
    statements = []
    for _ in range(900):
        base = random.choice([0, 0, 10, 10, 16, 8, 2, 36, 1, 37])
        template, call = random.choice(
            [
                ("%ld", f"strtol(text, &end, {base})"),
                ("%lu", f"strtoul(text, &end, {base})"),
                ("%lld", f"strtoll(text, &end, {base})"),
                ("%llu", f"strtoull(text, &end, {base})"),
                ("%a", "strtod(text, &end)"),
                ("%a", "strtof(text, &end)"),
                random.choice([("%d", "atoi(text)"), ("%lld", "atoll(text)")]),
                ("%a", "atof(text)"),
            ]
        )
        statements.append(f'TRY({c_string(number_text(random))}, "{template}", {call})')
    statements.append('TRY("nan(a_1)x", "%f", strtod(text, &end))')
    assert_same_as_glibc(tmp_path, statements, definitions=definitions)
