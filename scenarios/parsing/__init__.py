"""Text into values: encodings, TOML documents, expressions and the kinds of value that keys take."""
