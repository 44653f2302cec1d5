"""Ellipses, micrographs and patches, as a case reads them."""

import shutil

import numpy as np
import pytest
from PIL import Image

from voidpf.case import Case, differences, explain, micrograph
from voidpf.errors import InputError

BASE = Case.from_dict({"cell": {"height": "20 um"}, "protocol": {"steps": "Rest for 1 s"}})
# As it is shown: one void on the bottom edge towards the left, and one buried.
DARK = np.zeros((30, 100), bool)
DARK[20:, 10:40] = DARK[5:12, 60:70] = True
TONES = {
    "grey.png": np.where(DARK, 30, 200).astype(np.uint8),
    "labels.png": (~DARK).astype(np.uint8),
    "bilevel.tif": ~DARK,
    "colour.png": np.where(DARK[..., None], [0, 0, 255], [255, 255, 0]).astype(np.uint8),
    "colour.tif": np.where(DARK[..., None], [90, 0, 0], [0, 200, 0]).astype(np.uint8),
    "transparent.png": np.where(DARK[..., None], [0, 0, 0, 255], [0, 0, 0, 0]).astype(np.uint8),
    "deep.png": np.where(DARK, 300, 40_000).astype(np.uint16),
    "deep.tif": np.where(DARK, 256, 257).astype(np.uint16),
    "float.tif": np.where(DARK, 0.1, 0.9).astype(np.float32),
}


def pictured(path, pixels=None, pixel_size="0.2 um", **options):
    if pixels is not None:
        Image.fromarray(pixels).save(path, **options)
    return BASE.replace({"cell.image": {"file": str(path), "pixel_size": pixel_size}})


@pytest.mark.parametrize("name", TONES)
def test_dark_is_void_and_the_bottom_edge_is_the_interface(name, tmp_path):
    case = pictured(tmp_path / name, TONES[name])
    assert np.array_equal(case.cell.image.is_void, DARK[::-1])
    assert "14.8 um2" in explain(case) and "over 6 um" in explain(case) and not case.warnings


def test_a_palette_is_read_by_its_colours_and_a_turned_picture_as_it_is_shown(tmp_path):
    indexed = Image.fromarray(DARK.astype(np.uint8)).convert("P")
    indexed.putpalette([255, 255, 255, 0, 0, 0])
    indexed.save(tmp_path / "indexed.png")
    upside_down = Image.Exif()
    upside_down[0x0112] = 3
    turned = pictured(tmp_path / "turned.png", TONES["grey.png"][::-1, ::-1], exif=upside_down)
    assert turned == pictured(tmp_path / "indexed.png") == pictured(tmp_path / "grey.png", TONES["grey.png"])


def test_a_case_finds_its_picture_beside_it_and_then_needs_it_no_more(tmp_path):
    (folder := tmp_path / "project").mkdir()
    expected = pictured(folder / "section.png", TONES["grey.png"])
    text = 'cell = { height = "20 um", image = { file = "section.png", pixel_size = "0.2 um" } }\n'
    (folder / "case.toml").write_text(text + 'protocol = { steps = "Rest for 1 s" }')
    case = Case.from_file(folder / "case.toml")
    shutil.rmtree(folder)
    (tmp_path / "copy.toml").write_text(case.to_toml())
    assert case == expected == Case.from_file(tmp_path / "copy.toml") == Case.from_dict(case.to_dict())
    assert case.replace({"cell.image.pixel_size": "0.1 um"}).cell.image.pixel_size == 0.1
    (change,) = differences(case, pictured(tmp_path / "other.png", TONES["grey.png"][:, ::-1]))
    assert change.startswith("cell.image.file") and len(change) < 200


@pytest.mark.parametrize(
    ("pixels", "pixel_size", "cause"),
    [
        (np.arange(3000, dtype=np.uint16).reshape(30, 100), "0.2 um", "not two-toned: it has 3000 tones"),
        (np.full((30, 100), 255, np.uint8), "0.2 um", "not two-toned: it has 1 tone"),
        (~DARK, "0.3 um", "100 pixels wide.*raise cell.height"),
        (
            ~DARK.T[:, :10].repeat(3, axis=0) & (np.arange(10) > 0),
            "0.2 um",
            "300 pixels high.*electrode_width",
        ),
        (np.arange(30)[:, None].repeat(100, axis=1) < 25, "0.2 um", "dark all along its bottom edge"),
    ],
)
def test_a_picture_that_cannot_be_used_is_refused(pixels, pixel_size, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        pictured(tmp_path / "section.png", pixels, pixel_size)


def test_other_files_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot be read"):
        pictured(tmp_path / "absent.png")
    (tmp_path / "text.png").write_text("Not a picture")
    with pytest.raises(InputError, match="not a picture"):
        pictured(tmp_path / "text.png")
    with pytest.raises(InputError, match="stack of 2"):
        pictured(tmp_path / "stack.tif", ~DARK, save_all=True, append_images=[Image.fromarray(DARK)])
    with pytest.raises(InputError, match="one section"):
        pictured(tmp_path / "section.png", ~DARK).replace({"cell.geometry": "3d"})
    assert "invert" in pictured(tmp_path / "negative.png", DARK).warnings[0]
    monkeypatch.setattr(micrograph, "MOST_PIXELS", 2000)
    with pytest.raises(InputError, match="too large"):
        pictured(tmp_path / "large.png", ~DARK[:, 1:])


def test_ellipses_and_patches_read_back():
    void = {"centre": "10 um", "radius": "5 um", "depth": "2 um", "offset": "1 um"}
    patch = {"centre": "3 um", "width": "2 um", "resistance": "1 kohm cm2"}
    case = BASE.replace({"cell.voids": [void], "cell.patches": [patch]})
    assert case.cell.voids[0].mouth_radius == pytest.approx(5 * 0.75**0.5)
    assert case.cell.patches[0].resistance == 1000 and Case.from_dict(case.to_dict()) == case
    for changes, cause in [
        ({"cell.voids.0.depth": "39 um"}, "goes 40 um into"),
        ({"cell.patches.1": patch | {"centre": "4 um"}}, "overlap"),
        ({"cell.patches.0.centre": "30 um"}, "outside the cell"),
        ({"cell.patches.0.width": None}, "has no width"),
    ]:
        with pytest.raises(InputError, match=cause):
            case.replace(changes)
