"""Masked copies of stacks and images, which are blank where a test failed. What is untested is kept.

Each copy has a name of its own, `trusted_stack` or `trusted_image`, beside the unmasked result.
"""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from crs.core.sections import Arrays, attributes_of, bin_size, described
from crs.core.volumes import StreamedVolume
from crs.core.wavelets import envelope_power
from crs.qc.reliability import FEWEST_LIVE_CLASSES, WINDOW_PERIODS, agreement
from crs.stack.offset_classes import ClassPowers

FADE_IN = (0.2, 0.7)  # the mask opens between these sums of `reliability` and `untested`
# The standard deviations of the Gaussian in which two images are compared: under a wavelet, and a few bins.
COMPARED_PERIODS, COMPARED_BINS = 0.35, 2.0
# The migration smears a reliable event, and the smear would count as reliable too. So a power under this
# share of that in a Gaussian so many times wider does not count.
SMEAR, WIDER = 0.01, 10
PRESTACK_CHANCE = 2.5  # what noise reaches in a prestack image's window, which holds more than a stack's


def mask_of(result: xr.Dataset | Arrays) -> np.ndarray | None:
    """The factor from 0 to 1 on each sample. It is None for a result that has no `reliability`."""
    return _mask(result) if "reliability" in result else None


def with_masked_stack(section: xr.Dataset) -> xr.Dataset:
    """Add `trusted_stack`, the masked sharp stack, to a line's stack."""
    return described(section.assign(trusted_stack=section["sharp_stack"] * _mask(section)))


def volume_with_masked_stack(volume: StreamedVolume) -> StreamedVolume:
    """The same for a volume, which has no sharp stack."""
    blocks = ((block, each | {"trusted_stack": each["stack"] * _mask(each)}) for block, each in volume.blocks)
    return volume._replace(blocks=blocks, about=volume.about | attributes_of("trusted_stack"))


def with_masked_image(image: xr.Dataset) -> xr.Dataset:
    """Add `reliability` and `trusted_image` to a poststack migration, in place of its `weighted_image`.

    That is the migration of the masked stack. Its share of the amplitude is the reliability.
    """
    if "weighted_image" not in image:
        return image
    width = np.array([COMPARED_BINS, COMPARED_PERIODS * _samples_per_period(image)])
    states = _share_of_masked(image["image"].to_numpy(), image["weighted_image"].to_numpy(), width)
    return _with_states(image.drop_vars("weighted_image"), states)


def volume_with_masked_image(volume: StreamedVolume) -> StreamedVolume:
    """The same for a volume. Its traces are compared one by one, so that the blocks leave no seams."""
    width = np.array([0, COMPARED_PERIODS * _samples_per_period(volume.frame)])

    def masked(arrays: Arrays) -> Arrays:
        image = arrays["image"]
        states = _share_of_masked(image, arrays["weighted_image"], width)
        return {"image": image, "trusted_image": image * _mask(states), **states}

    blocks = ((block, masked(arrays)) for block, arrays in volume.blocks)
    return volume._replace(blocks=blocks, about=attributes_of("image", "trusted_image", "reliability"))


def with_masked_prestack(image: xr.Dataset) -> xr.Dataset:
    """Add `reliability`, `untested` and `trusted_image` to a prestack image, from its own gathers.

    Their classes of offset are tested as a stack's are, over about a wavelength along the line.
    """
    powers = {name: image[name].to_numpy() for name in ClassPowers._fields}
    bins = np.full(image.sizes["depth"], image.attrs["wavelength"] / bin_size(image))
    window = bins, WINDOW_PERIODS * _samples_per_period(image)
    live = powers["live_classes"] > 0
    agrees = agreement(powers, window, PRESTACK_CHANCE) * live
    too_few_offsets = live & (powers["live_classes"] < FEWEST_LIVE_CLASSES)
    states = {"reliability": agrees, "untested": too_few_offsets * (1 - agrees)}
    return _with_states(image.drop_vars(ClassPowers._fields), states)


def _mask(result: xr.Dataset | Arrays) -> np.ndarray:
    not_failed = result["reliability"] + result.get("untested", 0)
    return np.asarray(np.interp(not_failed, FADE_IN, (0, 1)), np.float32)


def _with_states(image: xr.Dataset, states: Arrays) -> xr.Dataset:
    image = image.assign({name: (image["image"].dims, values) for name, values in states.items()})
    return described(image.assign(trusted_image=image["image"] * _mask(states)))


def _samples_per_period(image: xr.Dataset) -> float:
    """The length of a wavelet in an image. In depth, reflection halves the wavelength."""
    if "depth" in image.dims:
        return image.attrs["wavelength"] / 2 / float(image["depth"][1] - image["depth"][0])
    return 1 / image.attrs["frequency"] / float(image["time"][1] - image["time"][0])


def _share_of_masked(image: np.ndarray, of_masked: np.ndarray, width: np.ndarray) -> Arrays:
    power, masked_power = (gaussian_filter(envelope_power(each), width) for each in (image, of_masked))
    floor = SMEAR * gaussian_filter(power, WIDER * width) + 1e-300
    return {"reliability": np.sqrt(np.minimum(masked_power / (power + floor), 1)).astype(np.float32)}
