"""From numbers to files: NetCDF, GeoTIFF, CSV and GeoJSON."""
