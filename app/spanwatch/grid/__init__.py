"""What the network is: the file's schema, its geometry and its arrays."""
