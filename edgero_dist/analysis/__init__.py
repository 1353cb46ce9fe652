"""Numbers from stored results: means, differences and rankings. Nothing here draws or prints."""
