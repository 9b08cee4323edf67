"""Results for people to read: tables for the terminal, and one-file HTML reports."""
