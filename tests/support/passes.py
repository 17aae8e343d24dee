"""Runs single passes on IR text, and holds what comes out to the verifier and the interpreter."""

from diybench.compiler.analysis.loops import loops_of
from diybench.compiler.ir.printer import Printer
from diybench.compiler.ir.verifier import verify
from diybench.compiler.passes import pipeline
from support.ir_interpreter import run
from support.ir_text import parse

MINIMUM, MAXIMUM = -(2**31), 2**31 - 1
SMALL = (-3, -1, 0, 1, 2, 5)
EDGES = (MINIMUM, MINIMUM + 1, -1000, *SMALL, 255, 256, MAXIMUM - 1, MAXIMUM)
TIDY = ("simplify", "simplify-cfg", "dead-code")


def main(body, before=""):
    """A module whose `main` takes %x and %y. Semicolons may stand for line breaks."""
    text = f"{before}\nexport function i32 $main(i32 %x, i32 %y) {{\n@entry\n{body}\n}}"
    return text.replace(";", "\n")


def apply(module, name):
    step = next(step for step in pipeline() if step.name == name)
    step.run(module, module.functions)
    verify(module, signatures=False)


def behaviour(module, args=()):
    """With the line of a fault, but not the calls around it, of which a loop may leave fewer."""
    result = run(module, args=args)
    return result._replace(backtrace=result.backtrace[:1])


def after(text, *passes, xs=SMALL, ys=(0, 3)):
    """The module after the passes, which must behave as before for each pair of arguments."""
    original, module = parse(text), parse(text)
    verify(original, signatures=False)
    for name in passes:
        apply(module, name)
    for args in ((x, y) for x in xs for y in ys):
        assert behaviour(module, args) == behaviour(original, args), args
    return module


def code(module, name="main"):
    """A function's instructions as text, with no result's name or type."""
    function = _named(module, name)
    printer = Printer(function)
    lines = map(printer.instruction, function.instructions())
    return [line.split(" ", 3)[3] if " = " in line else line for line in lines]


def ops(module, name="main"):
    return [instruction.op.value for instruction in _named(module, name).instructions()]


def loop_ops(module, name="main"):
    """The operations inside loops."""
    return [
        instruction.op.value
        for block in loops_of(_named(module, name)).innermost
        for instruction in block.instructions
    ]


def counted_loop(body, before="", after_it="return %i", data=""):
    """Runs the body with %i from 0, once and then while it is below %y."""
    return main(
        f"""{before}; jump @loop
        @loop; %i = i32 phi @entry 0, @latch %next; {body}; jump @latch
        @latch; %next = i32 add %i, 1; %more = i32 lt %next, %y; branch %more, @loop, @done
        @done; {after_it}""",
        data,
    )


def _named(module, name):
    return next(function for function in module.functions if function.name == name)
