"""Streamlit state and shared widgets."""
