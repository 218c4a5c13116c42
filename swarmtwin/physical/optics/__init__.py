"""Light in, pixels out: lenses, LED radiometry and the sensor."""
