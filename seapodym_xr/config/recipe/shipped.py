"""The recipes that come with the package."""

from pathlib import Path


def shipped_recipes() -> dict[str, Path]:
    """They are inside the package when it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    folder = package / "recipes" if (package / "recipes").is_dir() else package.parent / "recipes"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
