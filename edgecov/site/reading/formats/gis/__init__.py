"""The formats that GDAL reads. They need the extra `gis`."""
