"""This module packs arrays into the bytes of a NetCDF file, so that workers share no folder."""

import io
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ghatlib import __version__
from ghatlib.app.store.manifest import FORMAT_VERSION, DamagedError, check_format
from ghatlib.errors import InputError
from ghatlib.messages.message import message

Group: TypeAlias = Mapping[str, tuple[tuple[str, ...], np.ndarray]]

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


class Stored(NamedTuple):
    """This holds a file's bytes, with what is needed to check them and to say what is wrong."""

    content: bytes
    path: str
    key: str
    command: str  # the ghat command that makes the file again

    @classmethod
    def read(cls, path: Path, key: str, command: str) -> "Stored":
        try:
            return cls(path.read_bytes(), str(path), key, command)
        except OSError as error:
            raise DamagedError(
                message(
                    "file_unreadable",
                    file=path,
                    error=error.strerror,
                    command=command,
                )
            ) from None

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """Yield the open HDF5 file, after checking its format version and its key.

        Arrays have checksums, so any damage raises ``DamagedError`` when they are read.
        """
        import h5py

        remedy = message("run_again", command=self.command)
        try:
            with h5py.File(io.BytesIO(self.content), "r") as file:
                check_format(int(np.ravel(file.attrs["format_version"])[0]), self.path)
                if file.attrs["key"] != self.key:
                    raise OutdatedError(
                        message(
                            "file_outdated",
                            file=self.path,
                            remedy=remedy,
                        )
                    )
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, RuntimeError, OverflowError, TypeError):
            raise DamagedError(message("file_damaged", file=self.path, remedy=remedy)) from None


class OutdatedError(DamagedError):
    """A file is undamaged, but was made from other inputs."""


def pack(key: str, attrs: Mapping[str, Any], groups: Mapping[str, Group]) -> bytes:
    """Return the bytes of a NetCDF file of these groups.

    ``attrs`` go on its root and on its first group.

    It is written as HDF5 1.10 with NetCDF's conventions. h5netcdf would take ten times as long,
    and add 90 kB of indexes for arrays that are each one chunk.
    """
    import h5py

    versions = {"format_version": FORMAT_VERSION, "ghatlib_version": __version__}
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("v110", "v110"), track_order=True) as file:
        for name, variables in groups.items():
            _fill(file.create_group(name, track_order=True), variables)
        for holder in (file, file[next(iter(groups))]):
            holder.attrs.update({**versions, "key": key, **attrs})
    return buffer.getvalue()


def _fill(group: Any, variables: Group) -> None:
    arrays = {name: _array(group, name, values) for name, (_, values) in variables.items()}
    scales: dict[str, Any] = {}
    for name, (dims, values) in variables.items():
        for axis, (dim, size) in enumerate(zip(dims, values.shape, strict=True)):
            if dim not in scales:
                own = dim in arrays
                scales[dim] = arrays[dim] if own else group.create_dataset(dim, (size,), ">f4")
                scales[dim].make_scale(dim if own else f"{_BARE_DIMENSION}{size:10}")
            if dim != name:
                arrays[name].dims[axis].attach_scale(scales[dim])


def _array(group: Any, name: str, values: np.ndarray) -> Any:
    """Write an array into a group, compressed, and return the new dataset.

    It is deflated here because HDF5 cannot be told to use run-length encoding alone, which suits
    numbers and is several times as fast. The stream ends in a checksum.
    """
    import h5py

    if values.dtype == object:
        return group.create_dataset(name, data=values, dtype=h5py.string_dtype())
    if not values.size:
        return group.create_dataset(name, data=values)
    array = group.create_dataset(
        name, values.shape, values.dtype, chunks=values.shape, compression="gzip", shuffle=True
    )
    is_text = values.dtype == np.uint8 and values.ndim == 1
    deflater = zlib.compressobj(1, strategy=zlib.Z_DEFAULT_STRATEGY if is_text else zlib.Z_RLE)
    planes = np.ascontiguousarray(values).view(np.uint8).reshape(-1, values.itemsize).T
    parts = [deflater.compress(plane.tobytes()) + deflater.flush(zlib.Z_BLOCK) for plane in planes]
    array.id.write_direct_chunk((0,) * values.ndim, b"".join([*parts, deflater.flush()]))
    return array
