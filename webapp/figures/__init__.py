"""Charts and colours: plain functions from a product to a Plotly figure."""
