"""The fast backend, and the only part of ppskit that uses numba's private modules.

`ppskit/compiled/_backend.py` imports it only on tested releases of numba, and says what each name here does.
It compiles kernels sooner than stock numba, to faster code with exactly the same results, and keeps that code on disk.
It works through subclasses and copies of numba's objects, so other users of numba in the process are not affected.

- `dispatchers` makes kernels and callbacks. Start to read there.
- `pipeline`, `direct_builtins`, `lowering` and `libraries` are the steps from Python code to machine code.
- `addresses` lets a kernel call a callback.
- `cache` and `cache_files` keep machine code on disk. `digests`, `extensions` and `trusted_modules` tell whether it
  is still up to date, and `permissions` whether it is safe to load.
"""

from ppskit.compiled._fast.addresses import caller
from ppskit.compiled._fast.dispatchers import allocating_callback, kernel, kernel_callback

CACHES_ON_DISK = True

__all__ = ["CACHES_ON_DISK", "allocating_callback", "caller", "kernel", "kernel_callback"]
