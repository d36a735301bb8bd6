"""Results as tables with words for headings, the same on a page and in an export."""
