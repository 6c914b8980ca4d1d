"""What a bee can do with a schedule. Each operator has a module or a package of its own."""
