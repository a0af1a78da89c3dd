"""Cross-validation: scoring methods on stations that they never saw."""
