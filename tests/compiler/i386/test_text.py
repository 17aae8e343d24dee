"""The assembly text: what it tells a reader, and that users' text and names do it no harm."""

import re
import struct

import pytest

from diybench.compiler.i386 import generate
from diybench.compiler.ir import (
    Address,
    Builder,
    Const,
    Data,
    Function,
    Module,
    Op,
    Placement,
    Type,
)
from diybench.compiler.pipeline import Options, build_files
from diybench.compiler.source import Source
from diybench.runtime.image import Location
from support import ir_text, native_ir

OBSERVE = Address("observe")
DIY = Options(language="diy")


def _module(name="a.diy", text="", data=()):
    """An empty module, and the builder of its `main`."""
    module = Module(Source(name, text))
    module.data += (Data(*fields, Location(name, 1)) for fields in data)
    module.functions.append(Function("main", [], Type.I32, Location(name, 1), exported=True))
    return module, Builder(module.functions[0])


def _observing_each_line(name, text):
    module, code = _module(name, text)
    for line in range(1, text.count("\n") + 2):
        code.at_line(line)
        code.call_void(OBSERVE, Const(Type.I32, line))
    code.ret(Const(Type.I32, 0))
    return module


def test_each_source_line_stands_above_its_code():
    text = generate(_observing_each_line("a.diy", "first()\n  second()"), 0)
    assert "; 1: first()\n%line 1+0 a.diy\n" in text
    assert "; 2: second()\n%line 2+0\n        push    2\n" in text


def test_inlined_code_names_the_calls_that_it_replaced():
    module, code = _module()
    code.location = Location("a.diy", 3, "_inner", Location("a.diy", 7, "_outer", code.location))
    code.ret(Const(Type.I32, 5))
    assert "%line 3+0\n;@inlined _inner:7 _outer:1\n        mov     eax, 5\n" in generate(module, 2)


def test_source_text_stays_in_its_comment():
    lines = ["joined \\", "\rud2", "\x1a", "\0 ud2", "\u2028ud2", "%error", "é" * 500 + "\\"]
    module = _observing_each_line("a.diy", "\n".join(lines))
    assert native_ir.run(module, 0) == (0, [1, 2, 3, 4, 5, 6, 7, 0])


@pytest.mark.parametrize(
    "name", ["my programs/ação.diy", "C:\\x\\", "a\nud2", "a;b", 'it\'s "x" `y`', "%[a]", ""]
)
def test_any_file_name_is_accepted(name):
    assert native_ir.run(_observing_each_line(name, "x"), 0) == (0, [1, 0])


@pytest.mark.parametrize(
    "name", ["my programs/ação.diy", "C:\\x\\a", "a;b", 'it\'s "x" `y`', "%[a]"]
)
def test_a_file_name_reaches_the_line_table_unchanged(name):
    image = build_files([Source(name, "public integer entry() { entry := 3; };")], DIY).image
    assert name in {entry.location.file for entry in image.lines if entry.location}


def test_symbols_may_be_named_like_nasms_own_words():
    names = ["eax", "byte", "mov", "section", "xmm0", "wrt", "rel", "db", "__LINE__", "__float32__"]
    variables, functions = names[::2], names[1::2]
    text = "".join(f"export data .data ${name} = {{ 1 }}\n" for name in variables)
    for variable, function in zip(variables, functions, strict=True):
        text += (
            f"export function i32 ${function}() {{\n@eax\n%v = i32 load ${variable}\nreturn %v\n"
        )
    calls = "".join(f"%{name} = i32 call ${name}()\ncall $observe(%{name})\n" for name in functions)
    module = ir_text.parse(f"{text}export function i32 $main() {{\n@entry\n{calls}return 0")
    assert native_ir.run(module, 0) == (0, [1, 1, 1, 1, 1, 0])


def test_data_keeps_every_byte_and_its_order():
    reals = [0.1, -0.0, 1e22, 5e-324, 2.2250738585072014e-308, 1.7976931348623157e308, float("inf")]
    numbers = [Const(type, number) for number in reals for type in (Type.F32, Type.F64)]
    numbers += [Const(Type.I64, -(2**63)), Const(Type.I32, -(2**31))]
    data = [("a", (bytes(range(256)), b'"\\"')), ("b", (5,)), ("c", tuple(numbers))]
    module, code = _module(data=[(name, Placement.WRITABLE, items) for name, items in data])
    content = (
        bytes(range(256)) + b'"\\"' + bytes(9) + b"".join(number.encode() for number in numbers)
    )
    for offset in range(0, len(content), 4):
        code.call_void(OBSERVE, code.load(Type.I32, Address("a", offset)))
    code.ret(Const(Type.I32, 0))
    assert native_ir.run(module, 0) == (0, [*struct.unpack(f"<{len(content) // 4}i", content), 0])


def test_read_only_data_cannot_be_written():
    module, code = _module(data=[("fixed", Placement.READ_ONLY, (b"text",))])
    code.store(Address("fixed"), Const(Type.I32, 0), Op.STORE_8)
    code.ret(Const(Type.I32, 0))
    assert native_ir.run(module, 2) == (native_ir.SIGSEGV, [])


def test_only_what_is_used_and_not_defined_is_imported():
    module = ir_text.parse("""
        data .data $table = { $far, $main }
        export function i32 $main() {
        @entry
            %v = i32 load $errno
            return %v
    """)
    assert re.findall(r"extern (.*)", generate(module, 2)) == ["$errno", "$far"]
