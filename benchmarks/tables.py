def row(*cells):
    """Print a row of a Markdown table."""
    print(
        "\n|",
        " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells),
        "|",
        flush=True,
    )
