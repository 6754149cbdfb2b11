"""The measurement of events' residual moveout in one common-image gather.

In the subscripts of `einsum`, e is the event, o the offset, w the point of the window, t the trial and g
the group of offsets.
"""

from typing import NamedTuple

import numpy as np

from crs.velocity.picking.picks import BESIDE, peg_leg_error
from crs.velocity.tomography.misfit import PAIRS

FINER = 6  # resampling, to about 30 samples a wavelength, where a straight line is good to 0.5 %
PADDING = 16  # samples, about three wavelengths, that keep a trace's end from wrapping round to its top
# In wavelengths of the image. The window holds a wavelet's main lobe and both side lobes, under a cosine
# that would reach zero a little outside it.
WINDOW = np.linspace(-0.6, 0.6, 9)
WINDOW_TAPER = np.cos(np.pi * WINDOW / 1.5)
SCAN_WINDOW = WINDOW[2:7:2]  # the scan needs only the envelope, so three points do
SCAN = np.linspace(-1.25, 1.25, 21)  # the trial moveouts at the far offset
SCAN_STEP = 1 / 8  # between those, and so the most that one refinement may add
FLAT_PREFERENCE = 0.2  # of two equal maxima a cycle apart the flatter is the likelier, by this share
REFINEMENTS = 3  # of the parabola, each against the stack that the one before aligned
PHASE_ERROR = 0.02  # radians: what is left of a clean event's phase error
NEIGHBOURS = 5  # offsets over which amplitude is averaged, so that a trace's noise does not set its weight
# Of a trace's amplitude over the stack's: its delay is divided by that, and its weight is the square.
WEAKEST_DIVISOR = 0.3
WEIGHING_AMPLITUDES = (0.01, 1.5)
WAVENUMBERS = (np.pi, 4 * np.pi)  # radians in a wavelength: from half the nominal value to twice it


class Moveout(NamedTuple):
    """The events of one gather. Shifts are in depth samples, and positive where the event lies deeper."""

    offset: np.ndarray  # (event, group), m
    shift: np.ndarray  # (event, group)
    weight: np.ndarray  # (event, group), one over the shift's variance
    far_shift: np.ndarray  # (event): of the best parabola at the far offset, from zero offset
    signal_to_noise: np.ndarray  # (event): in energy, of the flattened stack
    semblance: np.ndarray  # (event): of the gather as it is


class _Alignment(NamedTuple):
    """Windows of the traces against their stack."""

    delay: np.ndarray  # (event, offset), in samples
    share: np.ndarray  # (event, offset): what each trace tells about the moveout
    semblance: np.ndarray  # (event)


def measure(
    gather: np.ndarray, offsets: np.ndarray, sample: np.ndarray, wavelength: np.ndarray, fold: np.ndarray
) -> Moveout:
    """Scan for each event's best parabola, and then let each offset depart from it by its phase.

    Args:
        gather: The image gather, (offset, depth).
        offsets: The full offset of each trace, in metres.
        sample, wavelength: Each event's depth at zero offset, and its wavelength in the image, both in depth
            samples.
        fold: (event, offset). It weighs the traces, and is zero where an event is muted.

    Returns:
        The shifts and their weights in `PAIRS` groups of offsets, and the quality of each event.
    """
    analytic = _analytic(gather)
    far_offset = np.max(offsets * (fold > 0), axis=1, keepdims=True)
    square = (offsets / far_offset) ** 2
    fold = fold / fold.sum(axis=1, keepdims=True)

    def aligned(shift: np.ndarray) -> _Alignment:
        return _align(_windows(analytic, sample[:, None] + shift, wavelength), fold, wavelength)

    far_shift = _scan(analytic, sample, wavelength, square, fold)
    for _ in range(REFINEMENTS):
        parabola = far_shift[:, None] * square
        delay, share, semblance = aligned(parabola)
        # The weighted regression of the delays on the squared offset.
        centred = square - np.sum(share * square, axis=1, keepdims=True) / share.sum(axis=1, keepdims=True)
        change = np.sum(share * centred * delay, axis=1) / (np.sum(share * centred**2, axis=1) + 1e-12)
        far_shift = far_shift + np.clip(change, -SCAN_STEP * wavelength, SCAN_STEP * wavelength)

    # Noise alone has the semblance 1 / traces. The small numbers keep the ratio positive and finite.
    traces = 1 / np.sum(fold**2, axis=1)
    signal_to_noise = np.maximum(semblance * traces - 1, 1e-6) / (1.001 - semblance)
    of_peg_leg = 2 * np.pi * peg_leg_error(_overshadowed(analytic, sample, wavelength))
    phase_variance = 1 / (2 * signal_to_noise) + PHASE_ERROR**2 + of_peg_leg**2
    variance = phase_variance * (wavelength / (2 * np.pi)) ** 2
    weight = share / share.sum(axis=1, keepdims=True) / variance[:, None]
    groups = _grouped(offsets, parabola + delay, weight, fold > 0)
    return Moveout(*groups, far_shift, signal_to_noise, aligned(0 * square).semblance)


def _analytic(gather: np.ndarray) -> np.ndarray:
    """Return the complex traces, `FINER` times as finely sampled."""
    from scipy.fft import ifft, next_fast_len, rfft

    length = next_fast_len(gather.shape[1] + PADDING)
    return ifft(rfft(gather, length), FINER * length)[:, : FINER * gather.shape[1]]


def _overshadowed(analytic: np.ndarray, sample: np.ndarray, wavelength: np.ndarray) -> np.ndarray:
    """How many times as strong as each event is the strongest whose wavelet overlaps its own."""
    power = np.sum(np.abs(analytic) ** 2, axis=0)
    lags = np.linspace(-BESIDE, BESIDE, 8 * BESIDE + 1)
    around = np.interp(FINER * (sample[:, None] + wavelength[:, None] * lags), np.arange(power.size), power)
    own = around[:, np.abs(lags) < 1 / 2].max(axis=1)
    return np.sqrt((around.max(axis=1) + 1e-60) / (own + 1e-60))


def _scan(
    analytic: np.ndarray, sample: np.ndarray, wavelength: np.ndarray, square: np.ndarray, fold: np.ndarray
) -> np.ndarray:
    """Return, for each event, the far shift of the trial parabola with the strongest stack."""
    trials = SCAN[:, None] * wavelength
    centre = FINER * (sample[:, None] + trials[:, :, None] * square)[..., None]
    at = np.clip(centre + FINER * wavelength[:, None, None] * SCAN_WINDOW, 0, analytic.shape[1] - 1)
    trace = np.arange(len(analytic))[:, None]
    stacks = np.einsum("eo,teow->tew", fold, analytic[trace, at.astype(int)])
    power = np.sum(np.abs(stacks) ** 2, axis=2) * (1 - FLAT_PREFERENCE * SCAN[:, None] ** 2)
    return trials[power.argmax(axis=0), np.arange(len(sample))]


def _windows(analytic: np.ndarray, centre: np.ndarray, wavelength: np.ndarray) -> np.ndarray:
    """Cut tapered windows (event, offset, point) around the samples `centre` (event, offset)."""
    at = FINER * (centre[..., None] + wavelength[:, None, None] * WINDOW)
    at = np.clip(at, 0, analytic.shape[1] - 2)
    whole = at.astype(int)
    trace = np.arange(len(analytic))[:, None]
    above = analytic[trace, whole]
    return WINDOW_TAPER * (above + (at - whole) * (analytic[trace, whole + 1] - above))


def _align(windows: np.ndarray, fold: np.ndarray, wavelength: np.ndarray) -> _Alignment:
    """Turn each trace's phase against the stack into a delay. The tiny numbers keep dead traces finite."""
    from scipy.ndimage import uniform_filter1d

    pilot = np.einsum("eo,eow->ew", fold, windows)
    energy = np.sum(np.abs(pilot) ** 2, axis=1) + 1e-60
    match = np.einsum("eow,ew->eo", windows, pilot.conj()) / energy[:, None]
    phase_step = np.angle(np.sum(pilot[:, 1:] * pilot[:, :-1].conj(), axis=1))
    wavenumber = np.clip(phase_step / (WINDOW[1] - WINDOW[0]), *WAVENUMBERS) / wavelength
    nearby_fold = uniform_filter1d(fold, NEIGHBOURS, axis=1) + 1e-9
    amplitude = uniform_filter1d(fold * match.real, NEIGHBOURS, axis=1) / nearby_fold
    semblance = energy / (np.einsum("eo,eow->e", fold, np.abs(windows) ** 2) + 2e-60)
    return _Alignment(
        delay=-match.imag / (wavenumber[:, None] * np.maximum(amplitude, WEAKEST_DIVISOR)),
        share=fold * np.clip(amplitude, *WEIGHING_AMPLITUDES) ** 2,
        semblance=np.minimum(semblance, 1),
    )


def _grouped(
    offsets: np.ndarray, shift: np.ndarray, weight: np.ndarray, live: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the offset, shift and weight of even groups of each event's live offsets.

    An empty group gets no weight, and the offset of the group before it.
    """
    group = PAIRS * (np.cumsum(live, axis=1) - 1) // live.sum(axis=1, keepdims=True)
    member = weight[:, :, None] * (group[:, :, None] == np.arange(PAIRS))
    total = member.sum(axis=1)
    share = member / np.where(total > 0, total, 1)[:, None]
    offset = np.sqrt(np.einsum("eog,o->eg", share, offsets**2))
    return np.maximum.accumulate(offset, axis=1), np.einsum("eog,eo->eg", share, shift), total
