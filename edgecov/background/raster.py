"""A GeoTIFF, or a picture with a world file, of which only the part asked for is ever in memory."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from PIL import Image
from rasterio import Affine
from rasterio.enums import MaskFlags
from rasterio.windows import Window

from edgecov.background import sidecars
from edgecov.background.imagery import Box
from edgecov.errors import InputError
from edgecov.site.foreign import ADD_OVERVIEWS, TO_GEOTIFF
from edgecov.site.frame import Floats, Frame
from edgecov.site.georeference import Georeference, reading_raster

MAX_PLAIN_PIXELS = 150_000_000  # of a PNG or JPEG, which can only be read from its start
MAX_BLOCK_PIXELS = 16_000_000  # of a TIFF's tile or strip, which is unpacked whole

_MOST_AVERAGED = 8  # pixels across that make one. More keep thinner lines, and take longer
_BAND_PIXELS = 1_000_000  # read at a time


class RasterFile:
    """A `Source`. Raises InputError for a file that cannot serve."""

    def __init__(self, name: str, driver: str, crs: str | None) -> None:
        self.name, path = name, Path(name).absolute()  # as text, GDAL would take some names for URLs
        sidecars.check_companions(path)
        with reading_raster(f"the background {self.name}"):
            self._raster = raster = rasterio.open(path, driver=driver)
            self._check_kind()
            self._place = self._locate(path, crs)
            self._has_overviews = driver == "GTiff" and bool(raster.overviews(1))
            self._masked = MaskFlags.all_valid not in raster.mask_flag_enums[0]
            self._colours = self._colouring()
            raster.read(1, window=Window(raster.width - 1, raster.height - 1, 1, 1))  # fails if it is cut off
        self.attribution: str = raster.tags().get("TIFFTAG_COPYRIGHT", "")
        self.notes: tuple[str, ...] = ()
        if raster.width * raster.height > MAX_PLAIN_PIXELS and not self._has_overviews:
            self.notes = (f"{name} has no overviews, so wide views of it are slow; {ADD_OVERVIEWS}",)

    def to_cells(self, frame: Frame) -> Callable[[Floats], Floats]:
        # A floor plan's few metres look like degrees, but a local site says what they are.
        guessed = frame.is_local and self._place.notes
        return (replace(self._place, crs=None) if guessed else self._place).to_cells(frame)

    def meets(self, box: Box) -> bool:
        left, top, right, bottom = box
        return right > 0 and bottom > 0 and left < self._place.columns and top < self._place.rows

    def read(self, level: int, box: Box) -> Image.Image:
        left, top, right, bottom = box
        picture, step = Image.new("RGBA", (right - left, bottom - top)), 1 << level
        first, last = max(left, 0), min(right, math.ceil(self._place.columns / step))
        end = min(bottom, math.ceil(self._place.rows / step))
        if first < last:
            averaged = min(step, 2 if self._has_overviews else _MOST_AVERAGED)
            rows = max(1, _BAND_PIXELS // ((last - first) * averaged**2))
            for row in range(max(top, 0), end, rows):
                window = Window(first * step, row * step, (last - first) * step, min(rows, end - row) * step)
                band = self._read(window.crop(self._place.rows, self._place.columns), step // averaged)
                picture.paste(band.reduce(averaged), (first - left, row - top))
        return picture

    def _read(self, window: Window, stride: int) -> Image.Image:
        shape = (math.ceil(window.height / stride), math.ceil(window.width / stride))
        with reading_raster(f"the background {self.name}"):
            values = self._raster.read(self._bands(), window=window, out_shape=shape)
            picture = Image.fromarray(self._colours(values)).convert("RGBA")
            if self._masked and self._raster.colorinterp[0].name != "palette":
                picture.putalpha(Image.fromarray(self._mask(window, shape)))
        return picture

    def _mask(self, window: Window | None, shape: tuple[int, int]) -> NDArray[np.uint8]:
        mask: NDArray[np.uint8] = self._raster.read_masks(self._bands(), window=window, out_shape=shape).max(
            0
        )
        return mask

    def _check_kind(self) -> None:
        raster, fault = self._raster, None
        if raster.tags(ns="OVERVIEWS"):
            fault = "keeps its overviews in another file that it names"
        elif "complex" in raster.dtypes[0]:
            raise InputError(f"the background {self.name} holds complex numbers; give a picture of the place")
        elif raster.driver != "GTiff" and raster.width * raster.height > MAX_PLAIN_PIXELS:
            fault = f"has over {MAX_PLAIN_PIXELS:,} pixels, the limit for a PNG or JPEG"
        elif raster.driver == "GTiff" and math.prod(raster.block_shapes[0]) > MAX_BLOCK_PIXELS:
            fault = f"is stored in blocks of over {MAX_BLOCK_PIXELS:,} pixels"
        if fault:
            raise InputError(f"the background {self.name} {fault}; {TO_GEOTIFF}")

    def _locate(self, path: Path, crs: str | None) -> Georeference:
        raster = self._raster
        transform = raster.transform
        if not (raster.driver == "GTiff" and raster.crs) and (world := sidecars.read_world_file(path)):
            a, d, b, e, x, y = world
            transform = Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)
        elif transform.is_identity or transform.is_degenerate:
            raise InputError(
                f"the background {self.name} does not say where it lies; write "
                f"{path.with_suffix(sidecars.world_suffix(path)).name} beside it, with six lines: a pixel's "
                "width, 0, 0, minus its height, and the x and the y of the top left pixel"
            )
        stated = raster.crs.to_wkt() if raster.crs else sidecars.read_system(path)
        return Georeference.of(self.name, transform, raster.width, raster.height, stated=stated, given=crs)

    def _bands(self) -> list[int]:
        kinds = [kind.name for kind in self._raster.colorinterp]
        if {"red", "green", "blue"} <= set(kinds):
            return [kinds.index(colour) + 1 for colour in ("red", "green", "blue")]
        return [1, 2, 3] if len(kinds) >= 3 else [1]

    def _colouring(self) -> Callable[[NDArray[Any]], NDArray[np.uint8]]:
        """From (bands, rows, columns) of the file's values, to rows of grey, RGB or RGBA."""
        raster = self._raster
        if raster.colorinterp[0].name == "palette":
            palette = np.array(list(raster.colormap(1).values()), np.uint8)
            return lambda values: palette.take(values[0], axis=0, mode="clip")
        low, high = 0.0, 2.0 ** int(raster.tags(1, "IMAGE_STRUCTURE").get("NBITS", 8)) - 1
        if raster.dtypes[0] != "uint8":  # a sensor's counts have no fixed white
            sample = raster.read(self._bands(), out_shape=(256, 256))[:, self._mask(None, (256, 256)) > 0]
            if (known := sample[np.isfinite(sample)]).size:
                low, high = np.percentile(known, (0.5, 99.5)).tolist()

        def colours(values: NDArray[Any]) -> NDArray[np.uint8]:
            if (low, high) != (0, 255) or values.dtype != np.uint8:
                shares = (values.astype(np.float32).clip(low, high) - low) / (high - low or 1)
                values = (255 * np.nan_to_num(shares)).round().astype(np.uint8)
            return np.asarray(values[0] if len(values) == 1 else np.moveaxis(values, 0, -1))

        return colours
