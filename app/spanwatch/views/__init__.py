"""What is read from the store, in the forms that the outlets share."""
