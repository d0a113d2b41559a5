"""Checks on real files, from the folder that SHEPARD_DATA names."""

import numpy as np
import pytest
from pictures import psnr

import shepard_nb as sn


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_sample_format_goes_there_and_back(data):
    paths = [path for path in (data / "formats").rglob("*") if path.is_file()]
    assert paths
    for path in paths:
        pixels = sn.read_image(path)[:200, :200]
        decoded = sn.decode(sn.encode(pixels, effort=1))
        assert (decoded.shape, decoded.dtype) == (pixels.shape, pixels.dtype), path


def test_one_scene_under_several_orientations_reads_alike(data):
    first, *others = (sn.read_image(path) for path in sorted((data / "formats/exif").iterdir()))
    assert others and all(psnr(first, other) > 20 for other in others)


def test_depth_holes_come_back_exactly(data):
    depth = sn.read_image(data / "depth/tum_depth.png")
    assert np.array_equal(sn.decode(sn.encode(depth, size=6000, nodata=0, effort=2)) == 0, depth == 0)


def test_trui_at_70_to_1(data):
    trui = sn.read_image(data / "trui.png")
    assert np.mean((sn.decode(sn.encode(trui, ratio=70)) - trui.astype(float)) ** 2) <= 45
