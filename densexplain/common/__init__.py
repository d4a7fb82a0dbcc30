"""What every layer needs and plugins do not: names, tables, periods, labels and messages."""
