"""The forms that show the document and ask for changes to it."""
