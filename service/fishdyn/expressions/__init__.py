"""Text to tree to derivatives to native code. Nothing here knows of fish."""
