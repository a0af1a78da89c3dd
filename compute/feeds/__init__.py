"""Ways in which files arrive for import: a watched folder, a public archive, an upload."""
