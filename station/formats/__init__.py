"""STDF, CSV, xlsx and Parquet, in and out."""
