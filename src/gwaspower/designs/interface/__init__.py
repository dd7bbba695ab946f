"""What every design provides, and the registry in which other code finds the designs."""
