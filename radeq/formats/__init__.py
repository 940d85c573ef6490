"""Files and unit text, whatever they hold: encodings, tables, units, NetCDF, and safe writing."""
