"""File formats. `sniff.read_source` recognises every readable one by its content."""
