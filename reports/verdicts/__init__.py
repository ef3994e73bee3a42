"""The pages of `certify` and `compare`."""
