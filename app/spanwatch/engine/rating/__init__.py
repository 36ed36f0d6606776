"""From temperatures and weather to what each circuit may carry."""
