"""What every layer needs: array types, errors, limits, and the checking of settings."""
