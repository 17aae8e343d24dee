"""Mistakes of every stage, of the kinds that are found in students' compilers."""

import re

from diybench.compiler.ir import Op, Type
from diybench.compiler.languages.diy import checked, tree
from diybench.compiler.languages.diy.checked import Assign, Binary, Constant, Convert, Unary
from diybench.compiler.languages.diy.types import FUNCTION_POINTER, INTEGER, NUMBER, STRING, VOID
from diybench.conformance.reference.trees import nodes, rewritten
from support import planted
from support.planting import Catalogue, Crash

MISTAKES = Catalogue(planted.MISTAKES)
at = MISTAKES.at

SYNTAX = "syntax error"
NO_LEFT_VALUE = "invalid left-value"
BAD_TYPES = "incompatible types"
_STRING_OR_COMMENT = r'"(?:[^"\\]|\\.)*"|==.*|'


def in_code(pattern, replace, text):
    """Outside strings and line comments."""
    anything = f"{_STRING_OR_COMMENT}(?P<code>{pattern})"
    return re.sub(anything, lambda found: replace(found[0]) if found["code"] else found[0], text)


def is_operator(node, kind, *operators):
    return isinstance(node, kind) and node.operator.kind in operators


# The lexer.


@at("text")
def reals_keep_seven_digits(text):
    return in_code(r"\b\d+\.\d{7,}", lambda real: repr(float(f"{float(real):.7g}")), text)


@at("text")
def octal_is_decimal(text):
    return in_code(r"(?<![\w.])0\d+\b(?!\.)", lambda digits: str(int(digits)), text)


@at("text")
def no_binary_literals(text):
    return in_code(r"\b0b[01]+", lambda digits: f"0 {digits[1:]}", text)


@at("text")
def no_exponents(text):
    return in_code(r"(?<=\d)[eE][-+]?\d+\b", lambda exponent: f" {exponent}", text)


@at("text")
def no_underscores(text):
    return in_code(r"(?<=\w)_", lambda _: " ? ", text)


@at("text")
def line_break_escape_is_a_letter(text):
    return text.replace("\\n", "n")


@at("text")
def no_block_comments(text):
    return in_code("=<", lambda _: "= <", text)


@at("text")
def no_semicolon_after_factorial(text):
    return in_code(r"!(?=\n)", lambda _: "! ?", text)


@at("text")
def integers_have_sixteen_bits(text):
    return in_code(r"(?<![\w.])[1-9]\d{4,9}\b(?!\.)", lambda digits: str(int(digits) % 32768), text)


# The parser and the checker.


@at("syntax")
def no_assignment_through_star(node):
    is_wrong = is_operator(node, tree.Binary, ":=") and is_operator(node.left, tree.Prefix, "*")
    return is_wrong and NO_LEFT_VALUE


@at("syntax")
def no_void_pointers(node):
    is_variable = isinstance(node, (tree.Local, tree.Variable))
    return is_variable and node.type == FUNCTION_POINTER and "variable cannot be void"


@at("syntax")
def no_empty_blocks(node):
    return isinstance(node, tree.Block) and not node.statements and SYNTAX


@at("syntax")
def no_downto(node):
    return isinstance(node, tree.For) and node.downwards and SYNTAX


@at("syntax")
def no_inner_declarations(node):
    inner = nodes(node.body)[1:] if isinstance(node, tree.Function) and node.body else ()
    return any(isinstance(part, tree.Block) and part.locals for part in inner) and SYNTAX


@at("syntax")
def no_constant_globals(node):
    return isinstance(node, tree.Variable) and node.constant and SYNTAX


@at("syntax")
def no_postfix_decrement(node):
    return is_operator(node, tree.Postfix, "--") and SYNTAX


@at("syntax")
def no_address_of_element(node):
    is_wrong = is_operator(node, tree.Prefix, "&") and isinstance(node.operand, tree.Index)
    return is_wrong and NO_LEFT_VALUE


@at("syntax")
def no_pointer_initialisers(node):
    return isinstance(node, tree.Variable) and isinstance(node.initialiser, tree.Name) and BAD_TYPES


@at("syntax")
def no_string_results(node):
    return isinstance(node, tree.Function) and node.body and node.result == STRING and BAD_TYPES


@at("syntax")
def no_calls_in_conditions(node):
    parts = nodes(node.condition) if isinstance(node, tree.Branch) else ()
    return any(isinstance(part, tree.Call) for part in parts) and BAD_TYPES


# Crashes.


@at("tree")
def for_crashes(node):
    if isinstance(node, checked.For):
        raise Crash("")


@at("tree")
def else_crashes(node):
    if isinstance(node, checked.If) and node.otherwise:
        raise Crash("")


@at("tree")
def mixed_arithmetic_crashes(node):
    sides = (node.left, node.right) if isinstance(node, Binary) else ()
    if any(isinstance(side, Convert) and side.type == NUMBER for side in sides):
        raise Crash("diy: code.c:212: reduce: Assertion `rule != 0' failed.")


@at("tree")
def continue_crashes(node):
    if isinstance(node, checked.Continue):
        raise Crash("")


@at("tree")
def many_arguments_crash(node):
    if isinstance(node, checked.Call) and len(node.arguments) > 2:
        raise Crash("*** stack smashing detected ***: terminated")


# Assembly that does not assemble or link.


@at("assembly")
def reserve_is_bad_assembly(text):
    return text.replace("test    [esp], eax", "mov     [esp], [eax]")


@at("assembly")
def zeroed_globals_are_bad_assembly(text):
    return re.sub(r"(?m)^(\s+)resb\s+\d+", r"\1resb", text)


@at("assembly")
def real_division_is_bad_assembly(text):
    return text.replace("divsd", "fdivd")


@at("assembly")
def imported_variables_are_not_declared(text):
    return re.sub(r"(?m)^extern \$.*", "", text)


@at("assembly")
def printd_is_misnamed(text):
    return text.replace("_printd", "_printf64")


@at("tree")
def factorial_needs_a_missing_routine(node):
    if isinstance(node, Unary) and node.operator == "!":
        routine = checked.Function("factorial", NUMBER, (INTEGER,), None)
        callee = checked.FunctionAddress(routine, FUNCTION_POINTER)
        return checked.Call(callee, (node.operand,), node.line, NUMBER)
    return None


# Faults.


@at("global")
def global_string_is_its_bytes(variable):
    if isinstance(variable.initialiser, checked.Text):
        first = variable.initialiser.value[:4]
        variable.initialiser = Constant(int.from_bytes(first, "little", signed=True), INTEGER)


@at("global")
def global_text_is_read_only(variable):
    if isinstance(variable.initialiser, checked.Text):
        variable.initialiser = variable.initialiser._replace(read_only=True)


@at("tree")
def reserve_sets_no_pointer(node):
    return checked.Evaluate(node.amount, node.line) if isinstance(node, checked.Reserve) else None


@at("tree")
def address_gives_the_value(node):
    if isinstance(node, checked.AddressOf) and node.place.type == INTEGER:
        return Convert(node.place, node.type)
    return None


@at("assembly")
def division_keeps_old_edx(text):
    return re.sub(r"\bcdq\b", "xor edx, edx", text)


@at("assembly")
def number_results_stay_on_the_x87(text):
    return re.sub(r"fstp(\s+qword)", r"fst\1", text).replace("ffree st7", "")


# Wrong output.


@at("tree")
def number_negated_as_integer(node):
    is_wrong = isinstance(node, Unary) and node.operator == "-" and node.type == NUMBER
    return node.operand if is_wrong else None


@at("tree")
def string_stride_is_four(node):
    if isinstance(node, checked.Element) and node.pointer.type == STRING:
        return node._replace(offset=Binary("*", node.offset, Constant(4, INTEGER), 1, INTEGER))
    return None


@at("tree")
def number_stride_is_four(node):
    if isinstance(node, checked.Element) and node.type == NUMBER:
        return node._replace(offset=Binary("/", node.offset, Constant(2, INTEGER), 1, INTEGER))
    return None


@at("tree")
def logic_gives_an_operand(node):
    if isinstance(node, checked.Logical) and node.operator == "&" and node.right.type == INTEGER:
        return Binary("*", node._replace(right=Constant(1, INTEGER)), node.right, 1, INTEGER)
    return None


@at("tree")
def not_is_bitwise(node):
    if isinstance(node, Unary) and node.operator == "~":
        return Binary("-", Constant(-1, INTEGER), node.operand, 1, INTEGER)
    return None


@at("tree")
def numbers_compare_backwards(node):
    if isinstance(node, Binary) and node.left.type == NUMBER and node.operator[0] in "<>":
        return node._replace(left=node.right, right=node.left)
    return None


@at("instruction")
def remainder_gives_the_quotient(instruction):
    if instruction.op is Op.REM:
        instruction.op = Op.DIV


@at("instruction")
def at_least_is_greater(instruction):
    if instruction.op is Op.GE and instruction.args[0].type is Type.I32:
        instruction.op = Op.GT


@at("tree")
def decrement_increments(node):
    return node._replace(amount=1) if isinstance(node, checked.Increment) else None


@at("global")
def global_numbers_lose_their_fraction(variable):
    if variable.type == NUMBER and variable.initialiser:
        variable.initialiser = Constant(variable.initialiser.value // 1, NUMBER)


@at("tree")
def number_parameters_take_four_bytes(node):
    types = (
        [local.type for local in node.parameters] if isinstance(node, checked.Definition) else []
    )
    if NUMBER not in types[:-1]:
        return None
    shifted = node.parameters[types.index(NUMBER) + 1 :]

    def misread(part):
        is_shifted = isinstance(part, Binary) and getattr(part.right, "symbol", None) in shifted
        if isinstance(part, checked.Call):
            arguments = (
                Constant(0, argument.type)
                if getattr(argument, "symbol", 0) in shifted
                else argument
                for argument in part.arguments
            )
            return part._replace(arguments=tuple(arguments))
        return part._replace(right=Constant(0, part.right.type)) if is_shifted else part

    return rewritten(node, misread)


@at("tree")
def calls_clobber_the_left_operand(node):
    if isinstance(node, Binary) and isinstance(node.right, checked.Call):
        return node._replace(left=node.right) if node.right.type != VOID else None
    return None


@at("tree")
def stores_to_globals_are_lost(node):
    is_global = isinstance(node, Assign) and isinstance(
        getattr(node.place, "symbol", None), checked.Global
    )
    return node.value if is_global and node.type.is_numeric else None


@at("tree")
def inner_loops_run_once(node):
    if isinstance(node, checked.For):
        once = checked.Break(1, node.line)

        def shorten(part):
            if not isinstance(part, checked.For):
                return part
            return part._replace(body=checked.Block((), (part.body, once)))

        return node._replace(body=rewritten(node.body, shorten))
    return None


# Missing checks.


@at("error")
def constants_can_be_assigned(message):
    return "constant `" in message


@at("error")
def arguments_are_not_checked(message):
    return "argument" in message


@at("error")
def jumps_are_not_checked(message):
    return "outside any loop" in message or "inside only" in message


@at("error")
def names_can_be_declared_twice(message):
    return "already" in message
