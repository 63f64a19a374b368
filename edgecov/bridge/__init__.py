"""ONVIF cameras as nodes. `onvif/` talks to a camera, `control.py` decides, and `session.py` joins them."""
