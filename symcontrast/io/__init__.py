"""Reading media from files."""
