"""`optimise_values` and `subdivide` on every kind of array."""

import numpy as np
import pytest
from pictures import scene
from PIL import Image

import shepard_nb as sn
from shepard_nb.shepard_iso import random_mask, regular_mask

GREY = scene()
IMAGES = {
    "grey": GREY,
    "colour": scene(channels=3),
    "one channel": GREY[..., None],
    "faint": GREY // 16 + 100,
    "16 bits": GREY.astype(np.uint16) * 200 + 900,
    "signed": GREY.astype(np.int16) - 300,
    "small floats": GREY.astype(np.float32) * 1e-9,
    "far from zero": GREY / 100 + 1e6,
    "transposed": GREY.T,
}


def error(image, stored, known, anisotropic=False, **options):
    picture = sn.inpaint(stored, known, anisotropic, keep_known=False, **options)
    return np.mean(np.subtract(picture, image, dtype=float) ** 2)


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize("name", IMAGES)
def test_optimised_values_inpaint_better_and_nothing_else_changes(name, anisotropic):
    image, before = IMAGES[name], IMAGES[name].copy()
    for known in (regular_mask(image.shape[:2], 4), random_mask(image.shape[:2], 0.06)):
        stored = sn.optimise_values(image, known, anisotropic)
        assert (stored.shape, stored.dtype) == (image.shape, image.dtype)
        assert np.array_equal(stored[~known], image[~known]) and np.array_equal(image, before)
        assert error(image, stored, known, anisotropic) < 0.85 * error(image, image, known, anisotropic)


def test_floats_reach_the_least_squares_optimum_also_with_pixels_in_no_window():
    image, known = GREY[:20, :30].astype(float), random_mask((20, 30), 0.15)
    known[:, 8:24] = False
    units = np.zeros((known.sum(), *known.shape))
    units[:, known] = np.eye(known.sum())
    echoes = np.array([sn.inpaint(unit, known, keep_known=False).ravel() for unit in units])
    least = np.linalg.lstsq(echoes.T, image.ravel())[1][0] / image.size
    assert error(image, sn.optimise_values(image, known), known) < 1.01 * least


@pytest.mark.parametrize("options", [{"sigma": 4}, {"anisotropic": True, "sigma": 3, "contrast": 200}])
def test_the_values_suit_the_kernels_that_are_named(options):
    image, known = IMAGES["16 bits"], regular_mask(GREY.shape, 4)
    for_these = sn.optimise_values(image, known, **options)
    for_others = sn.optimise_values(image, known, options.get("anisotropic", False))
    assert error(image, for_these, known, **options) < 0.9 * error(image, for_others, known, **options)


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize("levels", [2, 5, 256])
def test_levels_are_few_and_evenly_spaced_and_beat_rounding(levels, anisotropic):
    image, known = GREY / 7, regular_mask(GREY.shape, 3)
    stored = sn.optimise_values(image, known, anisotropic, levels)
    gaps = np.diff(np.unique(stored[known]))
    assert len(gaps) < levels and np.allclose(gaps / gaps.min(), np.rint(gaps / gaps.min()), atol=0.02)
    step = np.ptp(image) / levels
    rounded = image.min() + step * (np.minimum((image - image.min()) // step, levels - 1) + 0.5)
    assert error(image, stored, known, anisotropic) < 0.9 * error(image, rounded, known, anisotropic)


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2, 4)])
def test_tiny_flat_and_extreme_images_get_no_worse(shape, anisotropic):
    noise = np.random.default_rng(0).integers(0, 2, shape)
    for image in (np.full(shape, 255, np.uint8), np.zeros(shape), np.uint8(255 * noise), np.float32(1e30 * noise)):
        for known in (np.ones(shape[:2], bool), random_mask(shape[:2], 0)):
            stored = sn.optimise_values(image, known, anisotropic)
            assert error(image, stored, known, anisotropic) <= error(image, image, known, anisotropic) * 1.001 + 1e-9
            assert np.isfinite(sn.optimise_values(image, known, anisotropic, levels=3)).all()
        assert sn.subdivide(image, anisotropic=anisotropic)[[0, 0, -1, -1], [0, -1, 0, -1]].all()


def test_points_go_where_the_image_is_busy_in_any_channel():
    image = np.full((48, 64, 3), 120, np.uint8)
    stripes = np.resize([40, 40, 40, -40, -40, -40], 20)
    image[:20, :20, 0], image[:20, :20, 1] = 120 + stripes, 120 - stripes  # the mean of the channels stays flat
    known = sn.subdivide(image, split_error=3000)
    assert (known.shape, known.dtype) == ((48, 64), bool)
    assert known[:20, :20].mean() > 10 * known[24:, 32:].mean()
    assert np.array_equal(sn.subdivide(Image.fromarray(image), split_error=3000), known)


def test_a_lower_threshold_gives_more_points_on_any_scale():
    counts = [sn.subdivide(GREY, split_error).sum() for split_error in (1e12, 1e5, 1e4, 1e3)]
    assert counts[0] == 4 and (np.diff(counts) > 0).all()
    assert np.array_equal(sn.subdivide(GREY / 256), sn.subdivide(GREY.astype(np.uint16) * 4))


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: sn.optimise_values(GREY, np.ones((3, 3), bool)), "mask of shape"),
        (lambda: sn.optimise_values(GREY, GREY < 0), "marks no pixel"),
        (lambda: sn.optimise_values(GREY, GREY), "boolean mask"),
        (lambda: sn.optimise_values(GREY, GREY > 0, levels=1), "levels must be"),
        (lambda: sn.optimise_values(GREY, GREY > 0, contrast=3), "anisotropic=True"),
        (lambda: sn.optimise_values(np.where(GREY > 99, 1, np.nan), GREY > 99), "NaN"),
        (lambda: sn.subdivide(GREY, split_error=-1), "split_error must be"),
        (lambda: sn.subdivide(GREY, split_error=None), "split_error must be"),
        (lambda: sn.subdivide(GREY[0]), r"\(H, W\)"),
        (lambda: sn.subdivide(GREY[:0]), r"\(H, W\)"),
        (lambda: sn.subdivide(GREY * np.inf), "infinity"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
