"""Settings: every key of the TOML file, and how it is read and recorded."""
