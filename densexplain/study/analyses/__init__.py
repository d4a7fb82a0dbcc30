"""The fits and explanations whose numbers a page reports."""
