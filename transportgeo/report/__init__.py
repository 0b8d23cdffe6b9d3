"""A forecast as a person receives it: text, JSON, a table, a picture and a web page."""
