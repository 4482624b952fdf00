"""Frictional contact problems in FCLIB's HDF5 files."""

import os
from typing import Any

import scipy.sparse

from ._arrays import as_vector
from ._core import InputError

# The value of `nz` that marks each layout; one of 0 or more counts triplets.
_LAYOUTS = {-1: scipy.sparse.csc_matrix, -2: scipy.sparse.csr_matrix}
# Each form's group, its matrices and vectors, and the parts that would make it another problem.
_FORMS = {
    "fclib_local": (["W"], ["q", "mu"], ["V", "R"]),
    "fclib_global": (["M", "H"], ["f", "w", "mu"], ["G"]),
}


def _count(dataset: Any) -> int:
    return int(dataset[()].item())


def _matrix(group: Any) -> Any:
    rows, columns, nz = (_count(group[name]) for name in ("m", "n", "nz"))
    p, i, x = (group[name][()] for name in "pix")
    if nz >= 0:
        if min(map(len, (p, i, x))) < nz:
            raise ValueError(f"it has fewer than its {nz} entries")
        return scipy.sparse.csc_matrix((x[:nz], (i[:nz], p[:nz])), shape=(rows, columns))
    if nz not in _LAYOUTS:
        raise ValueError(f"nz is {nz}, which marks no layout")
    matrix = _LAYOUTS[nz]((x, i, p), shape=(rows, columns))
    matrix.check_format(full_check=True)
    return matrix.tocsc()


def read_fclib(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments for `solve_contact(**problem)`, in the file's own form. It needs h5py.

    They are `W` and `q`, or `M`, `H`, `f` and `w`; then `mu` and `dimension`.
    """
    try:
        import h5py
    except ImportError:
        raise ImportError("FCLIB files need h5py: pip install 'semistar[fclib]'") from None
    with open(path, "rb") as bytes_of_file:
        place = "the file"
        try:
            with h5py.File(bytes_of_file, "r") as file:
                form = next((name for name in _FORMS if name in file), None)
                if form is None:
                    raise ValueError(f"it has no {' or '.join(_FORMS)}, but {', '.join(file) or 'nothing'}")
                matrices, vectors, unsupported = _FORMS[form]
                problem: dict[str, Any] = {}
                for name in unsupported:
                    if (place := f"{form}/{name}") in file:
                        raise ValueError("equality constraints are not supported")
                for name in matrices:
                    problem[name] = _matrix(file[place := f"{form}/{name}"])
                for name in vectors:
                    problem[name] = as_vector(file[place := f"{form}/vectors/{name}"][()], name)
                return problem | {"dimension": _count(file[place := f"{form}/spacedim"])}
        except (OSError, KeyError, ValueError, TypeError) as error:
            raise InputError(f"{os.fspath(path)}: {place} cannot be read as FCLIB: {error}") from error
