"""Small sites to try, as files in this folder."""

from pathlib import Path

FOLDER = Path(__file__).parent
