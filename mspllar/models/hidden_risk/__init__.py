"""One regime, and a risk that nobody observes. See docs/hidden-risk.md."""
