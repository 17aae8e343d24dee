"""Programs that are as tall as one likes."""

import diybench

_FRAMES = {
    "diy": "public integer entry(integer n) {{ number x; integer *p; p := &n;\n{}\n}};\n",
    "gorm": 'fn i32 f(i32 n) {{ return n; }}\nfn i32 main() {{ i32 n = 1; i32 v[2] = 1; str s = "";'
    " bool b = true;\n{}\nreturn 0; }}",
    "lisc": 'defun start()(int) {{ defint n 1; defstring s ""; defbool b true;\n{}\n}}',
    "progz": "Int n = 1; Int v[2]; HICODE\n{}\nKTHKBYE",
}


def program(language, body):
    return diybench.Source(f"tall.{language}", _FRAMES[language].format(body))


def chains(links):
    """By name: the language and a body, of one statement with that many operators."""
    return {
        "diy sum": ("diy", "entry := n" + " + n" * links),
        "diy and": ("diy", "if n" + " & n" * links + " then entry := 1"),
        "diy mixed comparison": ("diy", "entry := n" + " < 2.0" * links),
        "diy assignment": ("diy", "entry := " + "x := n := " * (links // 2) + "1"),
        "gorm sum": ("gorm", "return n" + " + n" * links + ";"),
        "gorm literals": ("gorm", "return 1" + " + 1" * links + " + n;"),
        "gorm or": ("gorm", "b = b" + " || b" * links + ";"),
        "gorm comparison": ("gorm", "b = b" + " == b" * links + ";"),
        "gorm casts": ("gorm", "return n" + " as i64 as i32" * (links // 2) + ";"),
        "gorm assignment": ("gorm", "s = " * links + '"a";'),
        "gorm concatenation": ("gorm", "s = s" + " .. s" * links + ";"),
        "gorm inner concatenation": ("gorm", "s = s .. (s" + " .. s" * (links - 9) + ");"),
        "gorm format": ("gorm", 'printf("' + "%d " * links + '"' + ", n" * links + ");"),
        "lisc mixed sum": ("lisc", "return n" + " + 1.0" * links + ";"),
        "lisc concatenation": ("lisc", "echo s" + " << n" * links + ";"),
        "progz sum": ("progz", "n = n" + " + n" * links + ";"),
    }


def nests(levels):
    def nest(before, inside, after=""):
        return before * levels + inside + after * levels

    return {
        "diy every operator": ("diy", nest("n := n | n & n = n < n + n * (", "n", ")")),
        "diy left parentheses": ("diy", nest("(", "n", " + n)")),
        "diy not": ("diy", "if " + nest("~", "n") + " then n := 0"),
        "diy index": ("diy", nest("p[", "0", "]") + ";"),
        "diy call": ("diy", nest("entry(", "n", ")")),
        "diy if": ("diy", nest("if n then ", "n := 0")),
        "diy for": ("diy", nest("for n in 1 upto 1 do ", "n := 1")),
        "diy blocks": ("diy", nest("{", "n := 0;", "}")),
        "gorm every operator": (
            "gorm",
            nest("b = b || b && b == n < n + n * (", "n", ") as i32") + ";",
        ),
        "gorm prefix": ("gorm", "n = " + nest("- ", "1") + " + n;"),
        "gorm index": ("gorm", "return " + nest("v[", "0", "]") + ";"),
        "gorm call": ("gorm", "return " + nest("f(", "0", ")") + ";"),
        "gorm strings": ("gorm", "s = " + nest("s .. (", "s", ")") + ";"),
        "gorm if": ("gorm", nest("if (b) {", "return 1;", "} else { return 2; }")),
        "gorm blocks": ("gorm", "while (true) {" + nest("{", "return 1;", "}") + "}"),
        "lisc conversions": ("lisc", "echo " + nest("n << (", "n", ")") + ";"),
        "lisc for": ("lisc", nest("for (n, 0, 1) {", "break;", "}")),
        "progz index": ("progz", "n = " + nest("v[", "0", "]") + ";"),
        "progz parentheses": ("progz", "n = " + nest("n + n * (", "n", ")") + ";"),
        "progz if": ("progz", nest("?(n) {", "n = 0;", "}")),
        "progz while": ("progz", nest("$(n) {", "n = 0;", "}")),
    }
