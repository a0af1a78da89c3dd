"""The `tropomap` command."""
