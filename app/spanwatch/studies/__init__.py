"""The engine on files and on simulated feeds."""
