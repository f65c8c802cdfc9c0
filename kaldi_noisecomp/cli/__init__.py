"""One thin module per subcommand. Each imports NumPy only after parsing, so `--help` is quick."""
