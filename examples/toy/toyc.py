"""A whole compiler for a toy language that diybench knows nothing of.

    python toyc.py program.toy program.asm

It parses by recursive descent, and writes stack-machine code for NASM as it goes. The program
starts at `_main` and calls `readi`, `printi` and `println`, which diybench links in.
"""

import re
import sys
from pathlib import Path
from typing import NoReturn

# From the lowest precedence to the highest. The left operand is in eax, and the right in ecx.
OPERATORS = (
    {"<": ["cmp eax, ecx", "setl al", "movzx eax, al"]},
    {"+": ["add eax, ecx"], "-": ["sub eax, ecx"]},
    {"*": ["imul eax, ecx"], "/": ["cdq", "idiv ecx"]},
)
KEYWORDS = ("print", "read", "while")


class Compiler:
    def __init__(self, path: str) -> None:
        self.path = path
        lines = Path(path).read_text(encoding="utf-8").split("\n")
        self.tokens = [
            (token, number)
            for number, line in enumerate(lines, 1)
            for token in re.findall(r"\w+|\S", line.partition("#")[0])
        ] + [("", len(lines))]
        self.code: list[str] = []
        self.variables: set[str] = set()
        self.line = 1

    def fail(self, message: str) -> NoReturn:
        sys.exit(f"{self.path}:{self.line}: error: {message}")

    def peek(self) -> str:
        return self.tokens[0][0]

    def take(self, wanted: str = "") -> str:
        token, self.line = self.tokens.pop(0)
        if not token or wanted not in ("", token):
            self.fail(f"expected `{wanted}`" if wanted else "the program ends too soon")
        return token

    def program(self) -> str:
        """program: {statement}"""
        while self.peek():
            self.statement()
        head = ["extern readi, printi, println", "global _main", "section .text", "_main:"]
        data = [f"var_{name}: resd 1" for name in sorted(self.variables)]
        return "\n".join([*head, *self.code, "xor eax, eax", "ret", "section .bss", *data, ""])

    def statement(self) -> None:
        """statement: 'print' expression | 'while' expression block | NAME '=' expression"""
        word = self.take()
        if word == "print":
            self.expression()
            self.code += ["call printi", "add esp, 4", "call println"]
        elif word == "while":
            loop = f"loop{len(self.code)}"
            self.code.append(f"{loop}:")
            self.expression()
            self.code += ["pop eax", "test eax, eax", f"jz {loop}_end"]
            self.block()
            self.code += [f"jmp {loop}", f"{loop}_end:"]
        elif word.isidentifier() and word not in KEYWORDS:
            self.take("=")
            self.expression()
            self.variables.add(word)
            self.code.append(f"pop dword [var_{word}]")
        else:
            self.fail(f"`{word}` does not start a statement")

    def block(self) -> None:
        """block: '{' {statement} '}'"""
        self.take("{")
        while self.peek() != "}":
            self.statement()
        self.take("}")

    def expression(self, level: int = 0) -> None:
        """expression: operand {OPERATOR operand}"""
        if level == len(OPERATORS):
            self.operand()
            return
        self.expression(level + 1)
        while self.peek() in OPERATORS[level]:
            operation = OPERATORS[level][self.take()]
            self.expression(level + 1)
            self.code += ["pop ecx", "pop eax", *operation, "push eax"]

    def operand(self) -> None:
        """operand: NUMBER | NAME | 'read' | '(' expression ')'"""
        token = self.take()
        if token == "(":
            self.expression()
            self.take(")")
        elif token == "read":
            self.code += ["call readi", "push eax"]
        elif token.isdecimal():
            self.code.append(f"push dword {int(token)}")
        elif token in self.variables:
            self.code.append(f"push dword [var_{token}]")
        else:
            self.fail(f"`{token}` has no value")


if __name__ == "__main__":
    source, output = sys.argv[1:]
    assembly = Compiler(source).program()
    Path(output).write_text(assembly, encoding="utf-8")
