"""What is made of a finished explanation of many rows: rankings, averages, differences, and shap's form."""
