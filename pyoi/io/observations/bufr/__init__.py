"""The reader of WMO BUFR."""
