"""Physical constants."""

ZERO_CELSIUS_K = 273.15
GRAVITY = 9.806  # m/s², as in Kim et al. (2021)
STANDARD_GRAVITY = 9.80665  # m/s², which defines the geopotential metre.
DRY_AIR_GAS_CONSTANT = 287.05  # J/(kg K)
STANDARD_LAPSE_K_PER_M = 0.0065
STANDARD_PRESSURE_HPA = 1013.25
STANDARD_TEMPERATURE_K = 288.15
VAPOUR_GAS_CONSTANT = 461.5  # J/(kg K)
WATER_DENSITY = 1000.0  # kg/m³
# Refractivity coefficients of Bevis et al. (1994).
K2_PRIME = 22.1  # K/hPa
K3 = 3.739e5  # K²/hPa
