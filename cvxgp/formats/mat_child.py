"""A script: a MATLAB file on standard input, and an ``.npz`` archive on standard output.

The archive has the names of the square matrices and, in SciPy's sparse layout, the one that the
first argument names, or the only one. The second argument limits the memory.
"""

import io
import sys
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

MEMORY_OVER_LIMIT = 8  # room for the libraries, the data and its copies


def main() -> None:
    """Convert the file."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_OVER_LIMIT * int(sys.argv[2]),) * 2)
    found: dict[str, Any] = {}
    for name, value in scipy.io.loadmat(
        io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True
    ).items():
        fields = value.items() if isinstance(value, dict) else ()
        for path, array in [(name, value), *((f"{name}.{key}", field) for key, field in fields)]:
            shape: Any = getattr(array, "shape", ())
            if len(shape) == 2 and shape[0] == shape[1] > 0 and array.dtype.kind in "biuf":
                found[path] = array
    parts: dict[str, Any] = {"names": np.array(list(found), str)}
    wanted = sys.argv[1] or next(iter(found), "")
    if wanted in found:
        matrix = sp.csc_array(found[wanted], dtype=float)
        parts |= {
            name: getattr(matrix, name) for name in ("format", "shape", "data", "indices", "indptr")
        }
    archive = io.BytesIO()
    np.savez(archive, **parts)
    sys.stdout.buffer.write(archive.getvalue())


if __name__ == "__main__":
    main()
