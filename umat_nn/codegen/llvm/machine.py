"""This processor: its vector width, LLVM's compiler for it, and calling what that compiles."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache

import llvmlite
import llvmlite.binding as llvm

from .assembly import Code

# Of the first point, the end, and a tuple of C-ordered NumPy arrays, which it indexes unchecked.
Kernel = Callable[[int, int, tuple], int]
ARGUMENTS = ["i64 %first", "i64 %end", "ptr %arrays"]

# Doubles in a vector register, by the feature that brings it. Every 64-bit processor has at least
# two.
WIDTHS = {"avx512f": 8, "avx": 4, "lasx": 4}

# How hard LLVM works at choosing instructions and registers. The results have the same bits.
DRAFT, OPTIMISED = 0, 2

_engines: list[llvm.ExecutionEngine] = []  # they own the machine code


@cache
def features() -> str:
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot ask every system, and then takes the processor's name alone
        return ""


def vector_width() -> int:
    present = features().split(",")
    return next((width for feature, width in WIDTHS.items() if f"+{feature}" in present), 2)


def identity() -> str:
    """All that machine code depends on besides its source."""
    return repr(
        (llvmlite.__version__, llvm.get_process_triple(), llvm.get_host_cpu_name(), features())
    )


def target(level: int = OPTIMISED) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    native = llvm.Target.from_triple(llvm.get_process_triple())
    return native.create_target_machine(
        llvm.get_host_cpu_name(), features(), opt=level, reloc="pic", codemodel="small", jit=True
    )


def machine_code(text: str, level: int = OPTIMISED) -> bytes:
    """An object file."""
    module, processor = llvm.parse_assembly(text), target(level)
    module.triple, module.data_layout = llvm.get_process_triple(), str(processor.target_data)
    module.verify()
    if level == OPTIMISED:
        # The text is as it should be, but for results of called schemes that no caller uses.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_aggressive_dce_pass()
        passes.run(module, llvm.create_pass_builder(processor, llvm.PipelineTuningOptions()))
    return processor.emit_object(module)


def loaded(code: bytes) -> Kernel:
    """The function ``run`` of an object file. Other threads go on while it runs."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target(), use_lmm=True)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    signature = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.py_object)
    return signature(engine.get_function_address("run"))


def data_of(code: Code, names: Sequence[str]) -> dict[str, str]:
    """The addresses of the arrays' numbers, as ``PyTuple_GET_ITEM`` and NumPy's ``PyArray_DATA``
    find them.

    Both lie right after the object's header. Asking for them in Python would take longer than a
    small batch does.
    """
    with code.at_entry():
        items = code.address("%arrays", tuple.__basicsize__, "i8")
        arrays = {
            name: code.load("ptr", code.address(items, i, "ptr")) for i, name in enumerate(names)
        }
        return {
            name: code.load("ptr", code.address(array, object.__basicsize__, "i8"))
            for name, array in arrays.items()
        }
