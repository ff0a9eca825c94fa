"""The only part of the package that holds changing state."""
