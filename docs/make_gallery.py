"""Runs the examples and the literature, and writes docs/gallery.md and all the docs' pictures."""

import html
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs/images"
# Heights in pixels: in the gallery, and on other pages.
SMALL, LARGE = 360, 600
HEAD = """# Gallery

Each study is a short file that you can copy and change: `resetting new mine --from NAME`.
`make gallery` writes this page.
"""
SECTIONS = {
    "studies": "## Examples\n\n`make examples` runs these.\n",
    "literature": """## The literature

`resetting run literature` runs these, in a few minutes. The closed forms in their `exact` keys
were derived for this project. They are checked against our theory and simulation, and have not
been compared with the printed equations.
""",
}


def run(folder: Path, *arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "resetting", "run", *arguments], cwd=folder, check=True)


def shrink(figure: Path, name: str, height: int) -> None:
    image = Image.open(figure).convert("RGB")
    image.thumbnail((4 * height, height), Image.Resampling.LANCZOS)
    image.quantize(128, Image.Quantize.FASTOCTREE).save(IMAGES / name, optimize=True)


def entry(study: Path) -> str:
    settings = yaml.load(study.read_text(encoding="utf-8"), yaml.BaseLoader)
    link, images = f"[`{study.stem}`](../{study.relative_to(ROOT)})", []
    for figure in sorted((ROOT / "figures" / study.stem).glob("*.png")):
        shrink(figure, name := f"{study.stem}-{figure.name}", SMALL)
        images.append(f'<img src="images/{name}" height="200" alt="{html.escape(figure.stem)}">')
    source = f": {settings['source']}" if "source" in settings else ""
    return f"### {settings['title']}\n\n{link}{source}\n\n{' '.join(images)}\n"


def illustrate(page: Path) -> None:
    """A picture images/PAGE-OBSERVABLE.png shows the study that stands last before it."""
    text = page.read_text(encoding="utf-8")
    for study, after in re.findall(r"```yaml\n(.*?)```(.*?)(?=```yaml|\Z)", text, re.DOTALL):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "mine.yaml").write_text(study, encoding="utf-8")
            for data in ROOT.glob("config/studies/*.csv"):
                shutil.copy(data, folder)
            run(Path(folder), "mine.yaml")
            for name, observable in re.findall(r"images/(\w+-(\w+)\.png)", after):
                shrink(Path(folder, f"figures/mine/{observable}.png"), name, LARGE)


def main() -> None:
    run(ROOT, "all", "literature")
    IMAGES.mkdir(exist_ok=True)
    for old in IMAGES.glob("*.png"):
        old.unlink()
    shrink(ROOT / "figures/paper/figure4.png", "paper-figure4.png", LARGE)
    parts = [HEAD]
    for folder, heading in SECTIONS.items():
        parts += [heading, *map(entry, sorted((ROOT / "config" / folder).glob("*.yaml")))]
    (ROOT / "docs/gallery.md").write_text("\n".join(parts), encoding="utf-8")
    for page in (ROOT / "README.md", ROOT / "docs/tutorial.md", ROOT / "docs/figures.md"):
        illustrate(page)


if __name__ == "__main__":
    main()
