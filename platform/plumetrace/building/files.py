"""Reading a user's building file as text."""

import codecs
from pathlib import Path

from plumetrace.errors import InputError


def read_text(path: Path, max_megabytes: int) -> str:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the building's .yaml or .prj file.")
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_file():  # Reading a pipe or a device might never end.
            raise InputError(f"{path} is not an ordinary file. Give the building's .yaml or .prj file.")
        if path.stat().st_size > max_megabytes * 1e6:
            raise InputError(f"{path} is larger than {max_megabytes} MB, the limit for this kind of file.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    text = _decode(data)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Give the building's .yaml or .prj file.")
    if not text.strip():
        raise InputError(f"{path} is empty. Give a file that describes a building.")
    return text


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # What ContamW and older Windows editors write.
        return data.decode("cp1252", errors="replace")
