"""The typed three-address IR that every language lowers to, and that the back end reads.

It is in SSA form from the start. Front ends keep variables in stack slots and write no phi;
mem2reg promotes the slots whose address is not taken. docs/ir.md is the reference.
"""

from diybench.compiler.ir.builder import Builder
from diybench.compiler.ir.program import Block, Data, Function, Instruction, Module, Op, Placement
from diybench.compiler.ir.values import Address, Const, Slot, Temp, Type, Value, integer

__all__ = [
    "Address",
    "Block",
    "Builder",
    "Const",
    "Data",
    "Function",
    "Instruction",
    "Module",
    "Op",
    "Placement",
    "Slot",
    "Temp",
    "Type",
    "Value",
    "integer",
]
