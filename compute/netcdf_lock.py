"""The lock that every use of the NetCDF library holds, as that is not thread-safe."""

import threading

NETCDF_LIBRARY = threading.Lock()
