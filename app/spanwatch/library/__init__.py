"""What `import spanwatch` offers, on top of the solver that the service uses."""
