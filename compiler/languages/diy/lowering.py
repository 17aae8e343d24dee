"""Lowers a checked program to IR. Every variable gets a slot, and every statement its blocks."""

from typing import NamedTuple

from diybench.compiler import ir
from diybench.compiler.ir import Block, Op, integer
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.diy import checked
from diybench.compiler.languages.diy.expression_lowering import ExpressionLowering
from diybench.compiler.languages.diy.storage import Storage, function_address, ir_type
from diybench.compiler.source import Source
from diybench.runtime.image import Location


def lower(program: checked.Program, source: Source) -> ir.Module:
    module = ir.Module(source)
    storage = Storage(source)
    for variable in program.globals:
        storage.add_variable(variable)
    for definition in program.definitions:
        module.functions.append(_FunctionLowering(definition, storage, module).function())
    module.data = storage.data()
    return module


class _Loop(NamedTuple):
    next_iteration: Block
    exit: Block


class _FunctionLowering(ExpressionLowering):
    def __init__(self, definition: checked.Definition, storage: Storage, module: ir.Module) -> None:
        function = ir.Function(
            function_address(definition.function).symbol,
            [ir.Temp(ir_type(local.type), local.name) for local in definition.parameters],
            ir_type(definition.result.type) if definition.result else None,
            Location(module.source.name, definition.line),
            definition.function.public,
        )
        super().__init__(ir.Builder(function, module), storage)
        self._definition = definition
        self._source = module.source
        self._loops: list[_Loop] = []

    def function(self) -> ir.Function:
        definition, build = self._definition, self.builder
        for local, argument in zip(definition.parameters, build.function.parameters, strict=True):
            self._declare(local, argument)
        result = definition.result
        if result:
            self._declare(result)
        self.statement(definition.body)
        build.at_line(definition.last_line)
        build.ret(build.load(ir_type(result.type), self.slots[result]) if result else None)
        return build.finish()

    def _declare(self, local: checked.Local, value: ir.Value | None = None) -> None:
        self.slots[local] = self.temporary(local.name, value or ir.Const(ir_type(local.type), 0))

    @with_deep_stack
    def statement(self, node: checked.Statement) -> None:
        build = self.builder
        match node:
            case checked.Evaluate():
                build.at_line(node.line)
                self.discard(node.expression)
            case checked.Block():
                for local in node.locals:
                    build.at_line(self._source.line_number(local.span.start))
                    self._declare(local)
                for statement in node.statements:
                    self.statement(statement)
            case checked.If():
                self.if_statement(node)
            case checked.DoWhile():
                self._do_while(node)
            case checked.For():
                self._for(node)
            case checked.Break():
                build.at_line(node.line)
                build.jump(self._loops[-node.level].exit)
            case checked.Continue():
                build.at_line(node.line)
                build.jump(self._loops[-node.level].next_iteration)
            case checked.Reserve():
                build.at_line(node.line)
                address, amount = self.address(node.pointer), self.value(node.amount)
                size = integer(node.pointer.type.element_size)
                build.store(address, build.emit(Op.ALLOCA, ir.Type.I32, amount, size))

    def _do_while(self, node: checked.DoWhile) -> None:
        body, loop = Block("do"), _Loop(Block("while"), Block("do_end"))
        self._loop_body(node.body, body, loop)
        self.builder.at_line(node.line)
        self.branch(node.condition, body, loop.exit)
        self.builder.start(loop.exit)

    def _for(self, node: checked.For) -> None:
        build = self.builder
        test, body, loop = Block("for"), Block("body"), _Loop(Block("step"), Block("for_end"))
        build.at_line(node.line)
        self.discard(node.start)
        build.start(test)
        self.branch(node.condition, body, loop.exit)
        self._loop_body(node.body, body, loop)
        build.at_line(node.line)
        self.discard(node.step)
        build.jump(test)
        build.start(loop.exit)

    def _loop_body(self, node: checked.Statement, body: Block, loop: _Loop) -> None:
        self.builder.start(body)
        self._loops.append(loop)
        self.statement(node)
        self._loops.pop()
        self.builder.start(loop.next_iteration)
