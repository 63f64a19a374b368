"""Results out: a plan as JSON, CSV, GeoJSON, KML, or a map in PNG or SVG.

`edgecov.export.layout.draw_layout` draws one layout on matplotlib axes of your own.
"""

from edgecov.export.output import check_output, write_result
from edgecov.export.result import Result

__all__ = ["Result", "check_output", "write_result"]
