"""Pictures of the frame just played, as text and as images."""
