"""Weather-model output: GRIB, NetCDF and WRF. Readers list a file's fields, and load values only on demand."""
