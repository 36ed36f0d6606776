"""What lies in series with the spans. Each kind has a file, and `in_series` lists the kinds."""
