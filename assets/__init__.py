"""Files that ship with Tropomap: styles and scripts, geoid, terrain, outlines and built-in datasets."""

from pathlib import Path

FOLDER = Path(__file__).parent
