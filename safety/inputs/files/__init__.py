"""The bytes and the text of an input, whatever it holds."""
