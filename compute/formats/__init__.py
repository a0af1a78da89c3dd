"""File formats, one module each. `sniff.read_file` recognises every readable one by its content."""
