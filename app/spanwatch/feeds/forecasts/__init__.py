"""Weather forecasts, from providers and vendors."""
