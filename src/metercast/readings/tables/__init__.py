"""The general table reader, and the dialects that it knows."""
