"""Sample formats: from a file's bytes to float32."""

import numpy as np

# SEG-Y rev 2, binary header bytes 3225-3226.
SEGY_FORMATS = {
    1: "ibm32", 2: "int32", 3: "int16", 5: "float32", 6: "float64", 7: "int24", 8: "int8",
    9: "int64", 10: "uint32", 11: "uint16", 12: "uint64", 15: "uint24", 16: "uint8",
}  # fmt: skip

FEW_WORDS = 50  # fewer distinct values are no evidence of their format

# What the last bit of an IBM fraction is worth, for each value of the sign and exponent byte.
_IBM_UNIT = np.outer([1, -1], 16.0 ** (np.arange(128) - 70)).ravel().clip(-3e38, 3e38).astype(np.float32)


def size_in_bytes(name: str, count: int = 1) -> int:
    """Return the size of `count` samples. Each format's name ends in its number of bits."""
    return int(name.lstrip("abcdefghijklmnopqrstuvwxyz")) * count // 8


def decode(raw: np.ndarray, name: str, order: str) -> np.ndarray:
    """Turn rows of bytes into rows of samples. `order` is < or >."""
    with np.errstate(over="ignore", invalid="ignore"):
        if name == "ibm32":
            return from_ibm(raw.view(f"{order}u4").astype(np.uint32))
        if name == "packed20":
            return _from_packed(raw.view(f"{order}u2").reshape(len(raw), -1, 5))
        if name == "binary20":
            return _from_binary20(raw.view(">u2").reshape(len(raw), -1, 5))
        if name.startswith(("quaternary", "hexadecimal")):
            return _from_gain_ranged(raw.view(f">u{size_in_bytes(name)}"), name.startswith("quaternary"))
        if name.endswith("24"):
            wide = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
            high_bytes = slice(0, 3) if order == ">" else slice(1, 4)
            wide[..., high_bytes] = raw.reshape(len(raw), -1, 3)
            return (wide.view(f"{order}{name[0]}4")[..., 0] >> 8).astype(np.float32)
        return raw.view(order + np.dtype(name).str[1:]).astype(np.float32)


def from_ibm(words: np.ndarray) -> np.ndarray:
    """System/360 floats: a sign, a power of 16 in 7 bits, and a 24-bit fraction."""
    values = (words & 0xFFFFFF).view(np.int32).astype(np.float32)
    values *= _IBM_UNIT.take(words >> 24)
    return values


def _from_binary20(groups: np.ndarray) -> np.ndarray:
    """SEG-D format 8015: as SEG-2's, but the first exponent is the highest, and mantissas are fractions."""
    return _from_packed(groups, shifts=(12, 8, 4, 0)) / np.float32(2**15)


def _from_gain_ranged(words: np.ndarray, is_quaternary: bool) -> np.ndarray:
    """SEG-D: a sign, a power of 4 in three bits or of 16 in two, and a fraction.

    A negative quaternary fraction is a one's complement.
    """
    bits, (exponent_bits, base) = 8 * words.itemsize, (3, 4.0) if is_quaternary else (2, 16.0)
    fraction_bits, words = bits - 1 - exponent_bits, words.astype(np.int32)
    is_negative, largest = words >> (bits - 1) == 1, 2**fraction_bits - 1
    exponent, fraction = (words >> fraction_bits) & (2**exponent_bits - 1), words & largest
    signed = np.where(is_negative, fraction - largest if is_quaternary else -fraction, fraction)
    return (signed * base**exponent / 2**fraction_bits).astype(np.float32)


def _from_packed(groups: np.ndarray, shifts: tuple[int, ...] = (0, 4, 8, 12)) -> np.ndarray:
    """SEG-2 format 3: a word of four 4-bit exponents, then four one's-complement mantissas."""
    exponents = (groups[..., :1] >> np.array(shifts)) & 15
    mantissas = groups[..., 1:].astype(np.int16).astype(np.float32)
    return ((mantissas + (mantissas < 0)) * 2.0**exponents).astype(np.float32).reshape(len(groups), -1)


def stored_as(raw: np.ndarray, label: str, order: str) -> tuple[str, str] | None:
    """Find the true format and byte order of traces labelled as 32-bit floats, or None if nothing fits.

    `raw` holds a row of bytes for each trace.
    """
    swapped = "<" if order == ">" else ">"
    words = {each: raw.view(f"{each}u4").astype(np.uint32) for each in (order, swapped)}
    for each in (order, swapped):
        if _could_be_floats(words[each]):
            return float_format(words[each], label), each
    # Recorders digitise to 24 bits, and stacking adds a few. Only one random word in eight is as small.
    if np.mean(np.abs(words[order].view(np.int32).astype(float)) < 2**28) > 0.9:
        return "int32", order
    return None


def _could_be_floats(words: np.ndarray) -> bool:
    """Whether few values are above 1e30 and most are above 1e-30, as IEEE floats. IBM's range is wider.

    Small integers and swapped floats fail this. Distinct words are counted, so that muted samples and a
    marker for missing ones do not weigh; the tails of a synthetic wavelet are a fifth of them at most.
    """
    exponents = np.unique(words) >> 24 & 0x7F
    if exponents.size < FEW_WORDS:
        return True
    return bool(np.mean(exponents > 113) < 0.03 and np.mean(exponents < 14) < 0.5)


def float_format(words: np.ndarray, label: str) -> str:
    """Whether traces of 32-bit words are `ibm32` or `float32`. Without firm evidence, the label stands.

    Nearly all writers normalise IBM floats, so that the fraction's first hexadecimal digit is never zero. In
    IEEE floats those four bits are zero in about one word of twelve. The spectrum has the last word, because
    the wrong reading distorts each wavelet and so adds high frequencies.
    """
    distinct = np.unique(words[words & 0x7F000000 != 0])
    if distinct.size < FEW_WORDS:
        return label
    unnormalised = np.mean(distinct & 0xF00000 == 0)
    if label == "float32":
        varied = distinct.size > 1000 and np.unique(distinct >> 24).size >= 4
        suspect, other = varied and unnormalised == 0, "ibm32"
    else:
        suspect, other = unnormalised > 0.01, "float32"
    if not suspect:
        return label
    flatness = {name: _flatness(decode(words.view(np.uint8), name, "=")) for name in (label, other)}
    margin = 0.1 if unnormalised < 0.25 else -0.5
    return other if flatness[other] < flatness[label] + margin else label


def _flatness(data: np.ndarray) -> float:
    """The log of the spectrum's geometric over its arithmetic mean: 0 if white, and negative otherwise."""
    if not np.isfinite(data).mean() > 0.9:
        return np.inf
    data = np.nan_to_num(data, nan=0, posinf=0, neginf=0).astype(float)
    data /= np.abs(data).max(axis=1, keepdims=True) + 1e-300
    power = np.mean(np.abs(np.fft.rfft(data * np.hanning(data.shape[1]))) ** 2, axis=0) + 1e-30
    return float(np.mean(np.log(power)) - np.log(np.mean(power)))
