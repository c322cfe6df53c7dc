"""A plot as a small PNG and as a PDF."""

import io
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

DPI = 130
# Enough for smooth lettering and a dozen curves, at a fraction of the size of full colour.
COLOURS = 64
_UNMARKED_DPI = 160  # Of the pictures that do not say.
# Makes a plot's lettering about as large as the page's.
_SCREEN_DPI = 100


def as_png(figure: Figure) -> bytes:
    full_colour, reduced = io.BytesIO(), io.BytesIO()
    figure.savefig(full_colour, format="png", dpi=DPI, pil_kwargs={"compress_level": 0})
    image = _with_palette(Image.open(full_colour).convert("RGB"))
    image.save(reduced, format="png", optimize=True, dpi=(DPI, DPI))
    return reduced.getvalue()


def _with_palette(image: Image.Image) -> Image.Image:
    """Each entry is the commonest colour that it stands for, so that flat areas keep theirs."""
    reduced = image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    pixels = np.dstack([np.asarray(image), np.asarray(reduced)]).view(np.uint32)
    found, counts = np.unique(pixels, return_counts=True)
    palette = np.zeros((COLOURS, 3), np.uint8)
    for *colour, entry in found[counts.argsort(kind="stable")].view(np.uint8).reshape(-1, 4):
        palette[entry] = colour
    reduced.putpalette(palette.tobytes())
    return reduced


def as_pdf(figure: Figure) -> bytes:
    """Undated, so that the same plot gives the same file; in fonts that journals accept."""
    content = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42, "pdf.compression": 9}):
        figure.savefig(content, format="pdf", metadata={"CreationDate": None})
    return content.getvalue()


def size_on_screen(path: Path) -> tuple[int, int] | None:
    """None if the picture is gone or damaged, which must not stop other sections' pages."""
    try:
        with Image.open(path) as image:
            scale = _SCREEN_DPI / image.info.get("dpi", [_UNMARKED_DPI])[0]
            return round(image.width * scale), round(image.height * scale)
    except OSError:
        return None
