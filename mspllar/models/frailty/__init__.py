"""One regime of the paper's model, with a hidden risk, or frailty, added to its log mean. See docs/hidden-risk.md."""
