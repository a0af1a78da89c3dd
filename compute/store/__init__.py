"""Datasets and their revisions: immutable Parquet parts, listed by numbered manifests."""
