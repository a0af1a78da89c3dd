"""Size limits of an import. Each is far above real use, and is checked as early as it can be."""

FILE_BYTES = 8 * 2**30  # Of one file, packed or unpacked.
IN_MEMORY_BYTES = 2 * 2**30  # Of a file that is read whole: .Z, a spreadsheet, Parquet, station NetCDF, GeoTIFF.
# A packed file may grow to this many times its size, or to ALWAYS_UNPACKED_BYTES. Real data grows up to 30 times.
GROWTH = 200
ALWAYS_UNPACKED_BYTES = 256 * 2**20
NESTING = 4  # Layers of packing.
FILES = 200_000
ROWS = 50_000_000  # In one file, and in one import.
CELLS = 500_000_000
SHEET_CELLS = 50_000_000
COLUMNS = 2000
LINE_CHARACTERS = 1_000_000
MODEL_GRID_POINTS = 30_000_000  # Of a weather model's grid, as it is in the file.
MODEL_COLUMNS = 2_500_000  # Of those, as many as are kept.
MODEL_STEPS = 20_000  # Valid times, counted once for each run: in one import, and in one dataset.


def size(count: int) -> str:
    return f"{count / 2**30:.3g} GB" if count >= 1000 * 2**20 else f"{count / 2**20:.3g} MB"
