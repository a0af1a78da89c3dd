"""The reader for tables of any layout, from a weather service's export or a spreadsheet to the tidy table."""
