"""LLVM itself, which is loaded only when there is work for it."""

import ctypes
import threading
from functools import cache
from types import ModuleType

from numeric.kernels.native import NotNative

_LOCK = threading.Lock()


@cache
def _llvm() -> ModuleType | None:
    try:
        from llvmlite import binding
    except (ImportError, OSError):
        return None
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding if binding.llvm_version_info >= (17,) else None


def llvm() -> ModuleType:
    with _LOCK:
        if (binding := _llvm()) is None:
            raise NotNative("llvmlite")
    return binding


@cache
def _features() -> str:
    try:
        return str(llvm().get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def lanes() -> int:
    """Points at a time. Two registers' worth give the processor independent work while it waits."""
    features = _features().split(",")
    return 16 if "+avx512f" in features else 8 if "+avx" in features else 4


def address(name: str) -> int:
    """Of the C function of doubles behind one of NumPy's or SciPy's."""
    from scipy.special import cython_special

    api = ctypes.pythonapi
    signature_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    for key in name, f"__pyx_fuse_0{name}", f"__pyx_fuse_1{name}":
        if capsule := cython_special.__pyx_capi__.get(key):
            signature = signature_of(capsule)
            if signature.replace(b"double, ", b"") == b"double (int __pyx_skip_dispatch)":
                return int(pointer_of(capsule, signature))
    if hasattr(cython_special, name) or not (found := llvm().address_of_symbol(name.replace("arc", "a"))):
        raise NotNative(name)
    return int(found)


class Machine:
    """The machine code of a module's function `run`. It lasts as long as this object."""

    def __init__(self, assembly: str) -> None:
        binding, features = llvm(), _features()
        with _LOCK:
            target = binding.Target.from_triple(binding.get_process_triple())
            machine = target.create_target_machine(binding.get_host_cpu_name(), features, opt=1, jit=True)
            module = binding.parse_assembly(assembly)
            module.verify()
            self._engine = binding.create_mcjit_compiler(module, machine)
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("run")
