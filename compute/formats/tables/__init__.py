"""The one table reader: from any export of a weather service or a spreadsheet to our columns."""
