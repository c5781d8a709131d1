"""The object lists of other packages, in and out."""
