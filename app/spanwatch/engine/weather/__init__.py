"""The weather that each span may count on."""
