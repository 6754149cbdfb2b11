from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from workflow.harness import CHECKOUT

from crs.config import Config
from crs.config.errors import section_of
from crs.config.load import load_config
from crs.config.reference import reference_page
from crs.core.messages import CrsError
from crs.workflow.params import pack, unpack
from crs.workflow.sizing import Size

GOOD = "name: Côte\ninput:\n  path: été.sgy\nnear_surface_velocity: 2000\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("config") / "Jo's {line} [2]"
    folder.mkdir()
    (folder / "été.sgy").write_bytes(b"x")

    def load(text, encoding="utf-8"):
        (folder / "line.yaml").write_bytes(text.encode(encoding))
        return load_config(folder / "line.yaml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_editors_file_reads_the_same(load, encoding, newline, caplog):
    config = load(GOOD.replace("\n", newline), encoding)
    assert config == load(GOOD)
    assert (config.name, config.input.path[0].name) == ("Côte", "été.sgy")
    assert ("not UTF-8" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize("number", ["2e3", "2E+3", "2.e3", "02000", "'2000'", "+2000", "\t2000\t# m/s"])
def test_numbers_mean_what_they_say(load, number):
    assert load(GOOD.replace("2000", number)).near_surface_velocity == 2000


@pytest.mark.parametrize("name", ["007", "1.10", "1e3", "no", "true", "2024-01-05", "12:30"])
def test_names_stay_as_typed(load, name):
    assert load(GOOD.replace("Côte", name)).name == name


@pytest.mark.parametrize(
    ("template", "may_be_equal"),
    [
        ("stack: {velocity_range: PAIR}", False),
        ("statics: {time_range: PAIR}", False),
        ("statics: {x_range: PAIR}", False),
        ("preprocess: {fk_filter: PAIR}", False),
        ("preprocess: {select: {offset: PAIR}}", True),
        ("preprocess: {deconvolution: {window: PAIR}}", True),
    ],
)
def test_a_pair_must_be_in_order(load, template, may_be_equal):
    for pair, accepted in (("[500, 900]", True), ("[500, 500]", may_be_equal), ("[900, 500]", False)):
        text = GOOD + template.replace("PAIR", pair)
        if accepted:
            assert load(text) != load(GOOD)
        else:
            with pytest.raises(CrsError, match="give the smaller number first"):
                load(text)


def test_an_empty_section_has_its_defaults(load):
    assert load(GOOD + "stack:\n  # search: pragmatic\n") == load(GOOD)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (GOOD + "stack: {max_angel: 50}", "`stack.max_angel` is not a key. Did you mean `max_angle`?"),
        (GOOD + "Statics: {iterations: 1}", "Did you mean `statics`?"),
        (GOOD + "iterations: 1", "`iterations` belongs indented under `statics:`"),
        (GOOD + "stack.search: global", "`search` belongs indented under `stack:`"),
        (GOOD + "compute: {zebra: 1}", "The keys here are tiles."),
        (GOOD + "name: other", "line 5: `name` is given twice, here and in line 1"),
        (GOOD + "stack:\n\tmax_angle: 50", "line 6: it is indented with a tab"),
        (GOOD + "stack:\n\xa0\xa0max_angle: 50", "line 6: it is indented with a no-break space"),
        (GOOD + "stack: {max_angle: 50", "line 5: expected ',' or '}'"),
        (GOOD + "stack: global", "`stack` is a section, not 'global'"),
        (GOOD + "stack: {search: best}", "'best' does not fit: it should be 'global'"),
        (GOOD + "stack: {velocity_range: [1.5, 6]}", "looks like km/s"),
        (GOOD + "preprocess: {agc: true}", "`preprocess.agc`: this key is no switch"),
        (GOOD + "preprocess:\n  agc: 0,5", "Write numbers with a decimal point"),
        (GOOD + "preprocess: {bandpass: [8, 60]}", "`preprocess.bandpass`: [8, 60] has too few numbers"),
        (GOOD.replace("2000", "2.1"), "2.1 looks like km/s. Give velocities in m/s, such as 2100"),
        (GOOD.replace("2000", "[[0, 1.8], [900, 2]]"), "1.8 looks like km/s"),
        (GOOD.replace("2000", "2000 m/s"), "without units"),
        (GOOD.replace("été", "lost"), "lost.sgy. Paths are relative to the config file"),
        (GOOD.replace("Côte", "../up"), "it names one folder in results/"),
        (GOOD.replace("Côte", "a<line>"), "it names one folder in results/"),
        (GOOD.replace("name: Côte\n", ""), "`name` is missing"),
        ("", "is no config file"),
        ("C 1 CLIENT\0\0\0", "is no config file"),
    ],
)
def test_a_fault_is_one_line_with_the_file_and_the_cause(load, text, expected):
    with pytest.raises(CrsError) as error:
        load(text)
    assert expected in str(error.value)
    assert "line.yaml" in str(error.value)
    assert "\n" not in str(error.value)


WORDS = [
    *Config.model_fields,
    "path",
    "tiles",
    *": ,[]{}\n\t#&*!'\"-?~",
    ": ",
    "\n  ",
    "1",
    "1e999",
    "<<",
    "!!int ",
]


@given(st.lists(st.sampled_from(WORDS), max_size=12))
def test_any_text_gives_a_config_or_a_plain_error(load, words):
    try:
        assert load(GOOD + "".join(words)).name == "Côte"
    except CrsError as error:
        assert "line.yaml" in str(error)


def test_a_rule_sees_only_its_settings_however_they_are_spelt(load):
    def packed(extra):
        return pack(load(GOOD + extra), Path(), 1, "stack", without=("stack.max_dips",))

    assert packed("stack: {max_angle: 50}") == packed(
        "stack: {max_angle: 50.0, max_dips: 2}\ncompute: {tiles: 2}"
    )
    assert packed("stack: {max_angle: 50}") != packed("")
    assert unpack(packed("stack: {max_angle: 50}")).stack.max_angle == 50


def test_tiles_and_resources_follow_the_input(load, tmp_path):
    with (tmp_path / "big.sgy").open("wb") as file:
        file.truncate(650_000_000)
    big = GOOD.replace("été.sgy", f"'{tmp_path}/big.sgy'")
    assert Size.of(load(GOOD)).tiles == ["1of1"]
    assert Size.of(load(big)).tiles == ["1of2", "2of2"]
    assert len(Size.of(load(big + "compute: {tiles: 7}")).tiles) == 7
    with (tmp_path / "big.sgy").open("wb") as file:
        file.truncate(900_000_000)
    assert len(Size.of(load(big)).tiles) == 4  # in pairs
    short, long = (Size(4.0 * n, 10 * n).needs(600, 2, tiled=True) for n in (1, 100))
    assert short["mem_mb"](None, attempt=1) == pytest.approx(long["mem_mb"](None, attempt=1), abs=1)
    whole = Size(4.0, 10).needs(600, 2)
    assert (whole["mem_mb"](None, attempt=1), whole["mem_mb"](None, attempt=2)) == (9000, 18000)
    assert whole["runtime"](None, threads=4, attempt=1) == 40


def test_the_reference_page_is_in_step():
    assert (CHECKOUT / "docs/config.md").read_text("utf-8") == reference_page(), "run `make docs`"


def test_every_key_is_described():
    def undescribed(model):
        for name, field in model.model_fields.items():
            if section := section_of(field.annotation):
                yield from undescribed(section)
            elif not field.description:
                yield name

    assert list(undescribed(Config)) == []
