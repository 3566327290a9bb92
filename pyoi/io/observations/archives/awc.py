"""The Aviation Weather Center's CSV of METAR reports."""

from pyoi.io.observations.archives.layout import Delimited, Field, Head, Sheet

_OWN = "raw_text temp_c dewpoint_c wind_dir_degrees altim_in_hg sea_level_pressure_mb"
_UNREAD = (
    r"raw_text|wind_gust_kt|visibility.*|corrected|auto.*|maintenance.*|no_signal|.*_sensor_off|"
    r"wx_string|sky_cover.*|cloud_base.*|flight_category|three_hr.*|(max|min)T.*|precip_in|"
    r"pcp\d+hr_in|snow_in|vert_vis_ft|metar_type"
)
_NOWHERE = (-99.99,)


def _variable_winds(sheet: Sheet, head: Head) -> None:
    """North is 360. A direction of 0 is a calm, or else a variable wind."""
    if (key := sheet.header_of("wind_direction")) in sheet.frame:
        sheet.frame[key] = sheet.frame[key].mask(sheet.frame[key] == 0)


METAR = Delimited(
    "Aviation Weather Center",
    lambda head: head.has("station_id observation_time", _OWN),
    (
        Field("station_id", "station"),
        Field("observation_time", "time"),
        Field("latitude", "lat", missing=_NOWHERE),
        Field("longitude", "lon"),
        Field("elevation_m", "elevation", "m", missing=(9999,)),
        Field("temp_c", "temperature_2m", "degC"),
        Field("dewpoint_c", "dewpoint_2m", "degC"),
        Field("wind_dir_degrees", "wind_direction", "degree"),
        Field("wind_speed_kt", "wind_speed", "knot"),
        Field("sea_level_pressure_mb", "sea_level_pressure", "hPa"),
        Field("altim_in_hg", "altimeter_setting", "inHg"),
    ),
    _UNREAD,
    _variable_winds,
)
