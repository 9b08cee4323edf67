"""The numerical methods that several schemes share."""
