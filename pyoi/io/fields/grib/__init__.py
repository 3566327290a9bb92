"""The reader of WMO GRIB."""
