"""Pieces of pages: plain functions from products to Dash components."""
