"""From the stations' past to the next hours: arrays in, arrays out. docs/forecasts.md describes the method."""
