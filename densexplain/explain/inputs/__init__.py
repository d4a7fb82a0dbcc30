"""What a caller hands to an explainer, checked and lined up."""
