"""What a visitor has: a `Work` for each open series, in one `Workspace` for each browser. No Streamlit."""
