"""What a study is: its settings, and their form as a TOML file."""
