"""From text, Excel and DataFrames to named columns, whatever the table is about."""
