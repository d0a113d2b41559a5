"""Synthetic images for the tests."""

import sys
from pathlib import Path

import numpy as np

CODECS = ["pyramid", "rjip", "rjip-a", "tree-iso", "tree-aniso"]  # those that code planes
ALL_CODECS = [*CODECS, "palette"]
COMMAND = str(Path(sys.executable).with_name("shepard"))


def scene(height=40, width=52, channels=None):
    """A ramp, a ripple and a disk, different in each channel, as uint8."""
    y, x, c = np.indices((height, width, channels or 1))
    disk = np.hypot(y - 0.45 * height, x - 0.6 * width) < 0.3 * min(height, width)
    values = 30 + 90 * (x + c * y) / (width + c * height) + 20 * np.sin(x / 4 + y / 7 + c) + (100 - 40 * c) * disk
    return np.clip(values, 0, 255).astype(np.uint8).reshape((height, width, channels) if channels else (height, width))


def alpha(height=40, width=52):
    """Opaque in the middle and clear in the corners, with a soft edge between."""
    y, x = np.indices((height, width))
    return np.clip(60 * (0.45 * height - np.hypot(y - height / 2, x - width / 2)), 0, 255).astype(np.uint8)


def kinds():
    """One image of every kind, with the options that it needs."""
    grey, colour, holes = scene(), scene(channels=3), alpha() == 0
    return {
        "grey": (grey, {}),
        "one-channel": (grey[..., None], {}),
        "grey-alpha": (np.dstack([grey, alpha()]), {}),
        "rgb": (colour, {}),
        "rgba": (np.dstack([colour, alpha()]), {}),
        "rgba-opaque": (np.dstack([colour, np.full_like(grey, 255)]), {}),
        "grey-nodata": (np.where(holes, 77, grey).astype(np.uint8), {"nodata": 77}),
        "depth": (np.where(holes, 0, 800 + 12 * grey.astype(np.uint16)).astype(np.uint16), {"nodata": 0}),
        "rgba16": (np.dstack([colour, alpha()]).astype(np.uint16) * 257, {}),
        "float32": (grey.astype(np.float32) / 100 - 1, {}),
        "flow": (np.where(holes[..., None], np.nan, colour[..., :2] / 9 - 7).astype(np.float32), {}),
        "float-rgba": (np.dstack([colour, alpha()]).astype(np.float32) / 255, {}),
        "float64": (1e9 + colour / 1000, {}),
    }


def psnr(original, decoded, peak=255):
    return 10 * np.log10(float(peak) ** 2 / max(np.mean((original.astype(float) - decoded) ** 2), 1e-30))
