"""File readers. `sniff.read_source` recognises each kind of file by its content."""
