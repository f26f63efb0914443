"""The subcommands. Each module has a `main(options)` that takes what `cli` has parsed."""
