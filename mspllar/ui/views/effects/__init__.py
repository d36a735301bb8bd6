"""The two faces of the Effects page."""
