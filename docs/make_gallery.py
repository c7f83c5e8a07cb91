"""Runs the examples and the literature, and writes docs/gallery.md and all the docs' pictures.

Name some pages, as in `python -m docs.make_gallery data fitting`, to redraw only their examples.
"""

import html
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs/images"
# Heights in pixels: in the gallery, and on other pages.
SMALL, LARGE = 360, 600
# How much of a table a page shows.
MOST_ROWS, DIGITS = 4, "{:.5g}"
HEAD = """# Gallery

Each study is a short file that you can copy and change: `resetting new mine --from NAME`.
MFPT is the mean first-passage time. `make gallery` writes this page.
"""
SECTIONS = {
    "studies": "## Examples\n\n`make examples` runs these.\n",
    "literature": """## The literature

`resetting run literature` runs these, in a few minutes. The closed forms in their `exact` keys
were derived for this project. They are checked against our theory and simulation, and have not
been compared with the printed equations.
""",
}


def resetting(folder: Path, *arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "resetting", *arguments], cwd=folder, check=True)


def shrink(figure: Path, name: str, height: int) -> None:
    image = Image.open(figure).convert("RGB")
    image.thumbnail((4 * height, height), Image.Resampling.LANCZOS)
    image.quantize(128, Image.Quantize.FASTOCTREE).save(IMAGES / name, optimize=True)


def description(study: Path) -> str:
    """Its unindented comments, which say what it shows."""
    return " ".join(re.findall(r"^# (.*)", study.read_text(encoding="utf-8"), re.MULTILINE))


def entry(study: Path) -> str:
    settings = yaml.load(study.read_text(encoding="utf-8"), yaml.BaseLoader)
    link, images = f"[`{study.stem}`](../{study.relative_to(ROOT)})", []
    figures = sorted((ROOT / "figures" / study.stem).glob("*.png"))
    for figure in figures:
        shrink(figure, name := f"{study.stem}-{figure.name}", SMALL)
        images.append(f'<img src="images/{name}" height="200" alt="{html.escape(figure.stem)}">')
    source = f": {settings['source']}" if "source" in settings else ""
    shows = re.sub(r"([*|])", r"\\\1", description(study))
    return f"### {settings['title']}\n\n{link}{source}\n\n{shows}\n\n{' '.join(images)}\n"


def excerpt(folder: Path, name: str, header: str) -> str:
    """A block of text with the table's name, and the first rows of the columns in that header."""
    table = pd.read_csv(folder / name)[header.split()].head(MOST_ROWS)
    return f"```text\n{name}\n{table.to_string(index=False, float_format=DIGITS.format)}\n```"


def illustrated(page: Path, study: str, text: str) -> str:
    """Draws each images/PAGE-OBSERVABLE.png in the text after a study, and fills in its tables."""
    pictures = re.findall(rf"images/({page.stem.lower()}\w*-(\w+)\.png)", text)
    if not pictures:
        return text
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "mine.yaml").write_text(study, encoding="utf-8")
        for data in ROOT.glob("config/studies/*.csv"):
            shutil.copy(data, folder)
        resetting(folder, "run", "mine.yaml")
        for picture, observable in pictures:
            shrink(folder / f"figures/mine/{observable}.png", picture, LARGE)
        tables = re.compile(r"```text\n(results/mine/\S+)\n(.*?)\n.*?```", re.DOTALL)
        return tables.sub(lambda block: excerpt(folder, *block.groups()), text)


def draw_with_python(page: Path, code: str) -> None:
    """If the code saves NAME.png, that becomes images/PAGE-NAME.png."""
    for picture in re.findall(r'savefig\("(.*?)"', code):
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
            shrink(Path(folder, picture), f"{page.stem}-{picture}", LARGE)


def illustrate(page: Path) -> None:
    studies = re.compile(r"(```yaml\n(.*?)```)(.*?)(?=```yaml|\Z)", re.DOTALL)
    text = page.read_text(encoding="utf-8")
    text = studies.sub(lambda found: found[1] + illustrated(page, found[2], found[3]), text)
    page.write_text(text, encoding="utf-8")
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        draw_with_python(page, code)


def draw_the_commands() -> None:
    """The pictures that come from no study on a page."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        times = str(ROOT / "config/studies/solver_runs.csv")
        options = ["--cutoff", "5000", "--overhead", "20", "--plot", "advice.png"]
        resetting(folder, "advise", times, *options)
        shrink(folder / "advice.png", "measured-advice.png", LARGE)
        resetting(folder, "new", "mine", "--paper")
        resetting(folder / "mine", "run", "studies/figure4.yaml")
        shrink(folder / "mine/figures/figure4/first_passage.png", "manuscript-figure4.png", LARGE)


def draw_the_gallery() -> None:
    resetting(ROOT, "run", "all", "literature")
    shrink(ROOT / "figures/paper/figure4.png", "paper-figure4.png", LARGE)
    parts = [HEAD]
    for folder, heading in SECTIONS.items():
        parts += [heading, *map(entry, sorted((ROOT / "config" / folder).glob("*.yaml")))]
    (ROOT / "docs/gallery.md").write_text("\n".join(parts), encoding="utf-8")


def draw_everything() -> None:
    for old in IMAGES.glob("*.png"):
        old.unlink()
    draw_the_gallery()
    draw_the_commands()
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        illustrate(page)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        illustrate(ROOT / f"docs/{name}.md")
    if not sys.argv[1:]:
        draw_everything()
