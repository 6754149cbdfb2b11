"""Formats that are known but not read. Naming one tells the user what to do next."""

import re
import struct

from crs.io.traces.layout import Bytes

CONVERT = "which is not read. Convert it to SEG-Y first"
UNPACK = "Unpack it first"
# How each kind of file starts.
SIGNATURES = {
    rb"\x1f\x8b\x08": f"is compressed with gzip. {UNPACK}",
    rb"BZh[1-9]1AY": f"is compressed with bzip2. {UNPACK}",
    rb"\xfd7zXZ\0": f"is compressed with xz. {UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"is compressed with zstd. {UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"is a 7-Zip archive. {UNPACK}",
    rb"Rar!\x1a\x07": f"is a RAR archive. {UNPACK}",
    rb".{257}ustar[\0 ]": f"is a tar archive. {UNPACK}",
    rb"PK\x03\x04": "is a zip archive or a spreadsheet. Unpack the seismic files first",
    rb"\x89HDF|CDF[\x01\x02\x05]": "is an HDF5 or NetCDF file, not field data",
    rb"MATLAB \d\.\d MAT": f"is a MATLAB file, {CONVERT}",
    rb"\x93NUMPY": f"is a NumPy array, {CONVERT}",
    rb"%PDF-": "is a PDF document, not field data",
    rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]": "is a picture, not field data",
    rb"version https": "is a Git LFS pointer. Fetch the file that it stands for",
    rb"(?i)\s*<(!doctype html|html)": "is a web page, perhaps from a failed download. Fetch the file again",
    rb"\d{6}V 0(05|08|10)": f"is a SEED volume, {CONVERT}",
    rb"WID2 \d{4}/": f"is GSE2, {CONVERT}",
    rb"\0\0\x0c\x80.{3200}\0\0\x0c\x80|\x80\x0c\0\0.{3200}\x80\x0c\0\0": (
        "is SEG-Y with a Fortran record length around each header and trace. Export it as a plain stream"
    ),
}
LOOKED_AT = 4096  # bytes: enough for the longest signature
SAC_VERSIONS = (6, 7)
SAC_UNDEFINED = -12345


def foreign_format(file: Bytes) -> str | None:
    """Say what the file is and what to do, as the rest of a sentence that starts with its name."""
    start = file.read(0, LOOKED_AT)
    for signature, finding in SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return finding
    if _is_sac(file, start):
        return f"is SAC, {CONVERT}"
    return None


def _is_sac(file: Bytes, start: bytes) -> bool:
    """SAC has its version in word 77, and marks the many header words that are not set."""
    return any(
        file.number(304, f"{order}i") in SAC_VERSIONS
        and struct.pack(f"{order}f", SAC_UNDEFINED) in start[:280]
        for order in "<>"
    )
