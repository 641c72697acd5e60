"""Groups of arrays as the bytes of a NetCDF file, so that a worker needs no shared folder."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ghatlib import __version__
from ghatlib.errors import InputError
from ghatlib.store.manifest import FORMAT_VERSION, DamagedError, check_format

Group: TypeAlias = Mapping[str, tuple[tuple[str, ...], np.ndarray]]


class Stored(NamedTuple):
    """A file's bytes, with what is needed to check them and to say what is wrong."""

    content: bytes
    path: str
    key: str
    command: str  # that makes it again

    @classmethod
    def read(cls, path: Path, key: str, command: str) -> "Stored":
        try:
            return cls(path.read_bytes(), str(path), key, command)
        except OSError as error:
            raise DamagedError(
                f"{path}: cannot be read ({error.strerror}). Run `ghat {command}` again."
            ) from None

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """The open file. Arrays have checksums, so damage shows when they are read."""
        import h5py

        remedy = f"Run `ghat {self.command}` again: it redoes only what is needed."
        try:
            with h5py.File(io.BytesIO(self.content), "r") as file:
                check_format(int(np.ravel(file.attrs["format_version"])[0]), self.path)
                if file.attrs["key"] != self.key:
                    raise OutdatedError(f"{self.path}: made from other data or settings. {remedy}")
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, RuntimeError, OverflowError, TypeError):
            raise DamagedError(f"{self.path}: this is truncated or damaged. {remedy}") from None


class OutdatedError(DamagedError):
    """A sound file, made from other inputs."""


def pack(key: str, attrs: Mapping[str, Any], groups: Mapping[str, Group]) -> bytes:
    """A file with ``attrs`` on its root and on its first group."""
    import h5netcdf

    versions = {"format_version": FORMAT_VERSION, "ghatlib_version": __version__}
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        for name, variables in groups.items():
            group = file.create_group(name)
            group.dimensions = {
                dim: size
                for dims, values in variables.values()
                for dim, size in zip(dims, values.shape, strict=True)
            }
            for variable, (dims, values) in variables.items():
                group.create_variable(variable, dims, data=values, **_encoding(values))
        for holder in (file, file[next(iter(groups))]):
            holder.attrs.update({**versions, "key": key, **attrs})
    return buffer.getvalue()


def _encoding(values: np.ndarray) -> dict[str, Any]:
    if values.dtype == object:
        import h5py

        return {"dtype": h5py.string_dtype()}
    squeezed = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    return {"chunks": values.shape, "fletcher32": True, **squeezed}
