"""The version, and the constants of the earth."""

VERSION = "0.2.0"

RADIUS_KM = 6371.0
GRAVITY = 9.80665  # m s-2: the WMO's constant, which defines the geopotential metre
ROTATION = 7.292115e-5  # s-1
