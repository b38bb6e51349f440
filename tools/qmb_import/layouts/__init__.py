"""Other people's track layouts, turned into territories."""
