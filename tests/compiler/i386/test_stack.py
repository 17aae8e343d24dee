"""Reserved stack and large frames: usable to their last byte, or else a fault."""

import pytest

from support import ir_text, native_ir

pytestmark = pytest.mark.parametrize("level", [0, 2])


def _reserving(count, size, constant):
    """Fills both ends of the space, makes a call, and reads them back."""
    return ir_text.parse(f"""
        data .data $count = {{ {count} }}
        export function i32 $main() {{
        @entry
            %count = i32 load $count
            call $observe(1)
            %first = i32 alloca {count if constant else "%count"}, {size}
            %bytes = i32 mul %count, {size}
            %end = i32 add %first, %bytes
            %last = i32 sub %end, 1
            store.8 %first, 2
            store.8 %last, 3
            %misaligned = i32 and %first, 3
            call $observe(%misaligned)
            %a = i32 load.u8 %first
            %b = i32 load.u8 %last
            call $observe(%a)
            return %b
    """)


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize(("count", "size"), [(2, 1), (4097, 1), (1024, 4), (500_000, 8)])
def test_a_reservation_is_aligned_and_survives_calls(count, size, constant, level):
    assert native_ir.run(_reserving(count, size, constant), level) == (0, [1, 0, 2, 3])


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize(("count", "size"), [(-1, 1), (-1, 4), (2**30 + 1, 4), (2**29, 8)])
def test_a_reservation_too_large_for_32_bits_does_not_wrap(count, size, constant, level):
    assert native_ir.run(_reserving(count, size, constant), level) == (native_ir.SIGSEGV, [1])


def _with_slot(size):
    return ir_text.parse(f"""
        function i32 $large(i32 %n) {{
            &array = slot {size}
        @entry
            %last = i32 add &array, {min(size, 2**30) - 4}
            store &array, %n
            store %last, 6
            call $observe(%n)
            %a = i32 load &array
            %b = i32 load %last
            %product = i32 mul %a, %b
            return %product
        }}
        export function i32 $main() {{
        @entry
            %r = i32 call $large(7)
            return %r
        }}
    """)


@pytest.mark.parametrize("size", [4096, 20_000, 3_000_000])
def test_a_large_frame_holds_its_variables(size, level):
    assert native_ir.run(_with_slot(size), level) == (0, [7, 42])


def test_a_frame_larger_than_the_address_space_faults(level):
    assert native_ir.run(_with_slot(2**32 + 16), level) == (native_ir.SIGSEGV, [])


def test_a_reservation_keeps_its_address_while_arguments_are_pushed(level):
    module = ir_text.parse("""
        export function i32 $first(i32 %array, i32 %unused) {
        @entry
            %value = i32 load %array
            call $observe(%value)
            return %value
        }
        export function i32 $main() {
        @entry
            %array = i32 alloca 1, 4
            %other = i32 alloca 0, 4
            store %array, 5
            call $first(%other, 6)
            call $observe(7)
            %again = i32 call $first(%other, 8)
            return %again
        }
    """)
    assert native_ir.run(module, level) == (0, [5, 7, 5, 5])
