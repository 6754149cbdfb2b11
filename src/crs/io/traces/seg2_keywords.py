"""What the keywords of a SEG-2 trace mean. A value that is not understood gives a remark."""

import re

from crs.config.input import InputConfig
from crs.geometry.locate import DEAD
from crs.geometry.nulls import FOOT

# In metres. The standard's spellings come first, then those that recorders use.
LENGTH_UNITS = {
    **dict.fromkeys(["METERS", "METER", "METRES", "METRE", "M"], 1.0),
    **dict.fromkeys(["FEET", "FOOT", "FT"], FOOT),
    **dict.fromkeys(["INCHES", "INCH", "IN"], FOOT / 12),
    **dict.fromkeys(["CENTIMETERS", "CENTIMETER", "CENTIMETRES", "CENTIMETRE", "CM"], 0.01),
    **dict.fromkeys(["MILLIMETERS", "MILLIMETER", "MILLIMETRES", "MILLIMETRE", "MM"], 0.001),
    **dict.fromkeys(["KILOMETERS", "KILOMETER", "KILOMETRES", "KILOMETRE", "KM"], 1000.0),
}
# SEG-Y's trace identification codes, which the table of headers uses for every format.
SEISMIC, DUMMY, UPHOLE, CROSSLINE, INLINE = 1, 3, 5, 13, 14
TRACE_TYPES = {
    "SEISMIC_DATA": SEISMIC,
    "RADAR_DATA": SEISMIC,
    "DEAD": DEAD,
    "TEST_DATA": DUMMY,
    "UPHOLE": UPHOLE,
}
# Words in the description of a receiver. The first of these that occurs decides.
COMPONENTS = {
    **dict.fromkeys(["VERTICAL", "VERT", "V", "Z"], SEISMIC),
    **dict.fromkeys(["SH", "CROSSLINE", "XLINE", "TRANSVERSE", "TRANSVERSAL", "Y", "NORTH"], CROSSLINE),
    **dict.fromkeys(
        ["SV", "INLINE", "RADIAL", "LONGITUDINAL", "X", "EAST", "HORIZONTAL", "HORIZ", "H"], INLINE
    ),
    **dict.fromkeys(["GEOPHONE", "GEOPHONES", "HYDROPHONE", "ACCELEROMETER", "ANTENNA"], SEISMIC),
}
POLARITIES = {"NORMAL": 1, "POSITIVE": 1, "REVERSE": -1, "REVERSED": -1, "NEGATIVE": -1}
LARGEST_FIELD_STATIC = 1.0  # s; a larger one was written in other units than the standard's

Strings = dict[str, str]


class Keywords:
    """The strings of one trace, together with those of its file."""

    def __init__(self, strings: Strings, remarks: list[str]) -> None:
        self.strings = strings
        self.remarks = remarks

    def _doubt(self, key: str, consequence: str) -> None:
        """Remark on a keyword's value, unless another trace of the file has done so."""
        if not any(remark.startswith(f"{key} ") for remark in self.remarks):
            self.remarks.append(f"{key} {self.strings[key][:40]!r} {consequence}.")

    def _words(self, key: str) -> list[str]:
        return re.findall("[A-Z]+", self.strings.get(key, "").upper())

    def numbers(self, key: str) -> list[float]:
        """Return the numbers after a keyword, if it is there. Some recorders write a decimal comma."""
        text = self.strings.get(key, "")
        if "." not in text:
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        values = [float(word) for word in re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", text)]
        # The table of headers holds what SEG-Y's 32-bit fields can.
        if text and not (values and max(map(abs, values)) < 2**31):
            self._doubt(key, "is no usable number, and is ignored")
            return []
        return values

    def number(self, key: str, default: float = 0.0) -> float:
        return (self.numbers(key) or [default])[0]

    def gain(self) -> float:
        """Return the factor from stored values to millivolts for one shot, in the standard's polarity."""
        descaling = self.number("DESCALING_FACTOR", 1)
        if descaling == 0:
            self._doubt("DESCALING_FACTOR", "would erase the samples, and is ignored")
            descaling = 1
        stack = self.number("STACK", 1)
        if stack < 1 or stack % 1:
            self._doubt("STACK", "is no number of shots, and is ignored")
            stack = 1
        return self._polarity() * descaling / stack

    def _polarity(self) -> float:
        polarity = POLARITIES.get("".join(self._words("POLARITY"))) or self.number("POLARITY", 1)
        if abs(polarity) != 1:
            self._doubt("POLARITY", "is neither 1 nor -1, and is ignored. See `preprocess.reverse`")
            return 1
        return polarity

    def trace_type(self) -> int:
        """SEG-Y's code for the trace's purpose or, for seismic data, its component."""
        purpose = "_".join(self._words("TRACE_TYPE")) or "SEISMIC_DATA"
        if purpose not in TRACE_TYPES:
            self._doubt("TRACE_TYPE", "is unknown. Such traces are used as seismic data")
        if (code := TRACE_TYPES.get(purpose, SEISMIC)) != SEISMIC:
            return code
        for key in ("COMPONENT", "REGISTRATION_DIRECTION", "RECEIVER"):  # only the last is the standard's
            words = self._words(key)
            for word, component in COMPONENTS.items():
                if word in words:
                    return component
            if key in self.strings:
                self._doubt(key, "names no known component. Such traces are used as vertical ones")
        return SEISMIC

    def unit(self, config: InputConfig) -> float:
        """The unit of length, in metres."""
        name = "".join(self._words("UNITS"))
        if name in LENGTH_UNITS:
            return LENGTH_UNITS[name]
        if "UNITS" in self.strings and not config.units:
            located = any(self.numbers("SOURCE_LOCATION") + self.numbers("RECEIVER_LOCATION"))
            if located or name != "NONE":
                self._doubt("UNITS", "is no known unit of length. Metres are assumed; set `input.units`")
        return 1.0

    def statics(self) -> dict[str, float]:
        """The statics of the source and of the receiver, and the total that is applied already."""
        values = self.numbers("STATIC_CORRECTIONS")
        if any(values) and (len(values) not in (2, 3) or max(map(abs, values)) > LARGEST_FIELD_STATIC):
            self._doubt("STATIC_CORRECTIONS", "is not three times in seconds, and is ignored")
            values = []
        names = ("source_static", "receiver_static", "applied_static")
        return dict(zip(names, [*values, 0.0, 0.0, 0.0], strict=False))

    def start(self, duration: float, config: InputConfig) -> float:
        """The time of the first sample after the shot, in a record of `duration` seconds."""
        delay = self.number("DELAY")
        recorder = " ".join(self._words("INSTRUMENT"))
        if delay <= 0 or "SUMMIT" not in recorder or config.start_time is not None:
            return delay
        # DMT's Summit X One writes its pre-trigger time as a positive delay. An older Summit does not.
        if "SUMMIT X" in recorder and delay < duration:
            self._doubt(
                "DELAY",
                f"is how a Summit X writes its pre-trigger, so the traces start at {-delay:g} s. "
                "`input.start_time` overrides this",
            )
            return -delay
        self._doubt(
            "DELAY",
            "is taken as a time after the shot, but some Summit recorders mean one before it. If so, set "
            f"`input.start_time: {-delay:g}`",
        )
        return delay
