"""The `edgeseg` command. Each subcommand is a module with a Typer `app`, loaded only when it is used."""
