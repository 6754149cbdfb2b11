import pytest

from crs.config import Config
from crs.config.load import check_config
from crs.config.unused import idle_keys


def warnings_of(folder, **sections):
    (folder / "line.sgy").touch()
    values = {"name": "line", "input": {"path": "line.sgy"}, "near_surface_velocity": 2000, **sections}
    return list(idle_keys(check_config(values, folder, "test", Config)))


@pytest.mark.parametrize(
    ("key", "idle", "mended"),
    [
        ("stack.guide_tolerance", {"stack": {"guide_tolerance": 0.2}}, {"velocity_guide": [[0, 2000]]}),
        ("cds.redatum", {"cds": {"redatum": True}}, {"enabled": True}),
        ("cds.migrate", {"cds": {"migrate": True}}, {"enabled": True}),
        ("gathers.offset_window", {"gathers": {"offset_window": 50}}, {"enabled": True}),
        ("statics.max_shift", {"statics": {"max_shift": 0.01, "iterations": 0}}, {"iterations": 1}),
        ("statics.pick_threshold", {"statics": {"pick_threshold": 0.5}}, {"pick": "centre"}),
        ("velocity.smoothing", {"velocity": {"model": 2000, "smoothing": 2}}, {"model": None}),
        ("stack.volumes", {"geometry": {"dimensions": 2}, "stack": {"volumes": []}}, {"dimensions": 3}),
    ],
)
def test_a_key_without_effect_is_named_until_it_has_one(tmp_path, key, idle, mended):
    (warning,) = warnings_of(tmp_path, **idle)
    assert warning.startswith(f"`{key}`")
    section = next(iter(idle))
    assert warnings_of(tmp_path, **{**idle, section: {**idle[section], **mended}}) == []


@pytest.mark.parametrize(
    "gain", [{"agc": 0.5}, {"balance": True}, {"divergence": 2}, {"spectral_balance": 30}]
)
def test_a_gain_defeats_true_amplitudes(tmp_path, gain):
    (warning,) = warnings_of(tmp_path, preprocess=gain, migration={"true_amplitude": True})
    assert f"`preprocess.{next(iter(gain))}`" in warning
    assert warnings_of(tmp_path, preprocess=gain) == []
