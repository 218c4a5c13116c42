"""Camera frames as pictures: raw PNGs, overlays and animations."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from PIL import Image

from swarmtwin.engine.camera_feed import Frame
from swarmtwin.files.output import new_file, new_files, refuse_existing
from swarmtwin.foundations.errors import InputError
from swarmtwin.report.pictures.overlays import INK, RIGHT, TRUTH, WRONG, overlay

_GIF_FRAME_MS = 50  # a third of real speed; viewers do not honour 60 frames a second
_MAX_GIF_FRAMES = 600  # Pillow holds them all in memory
# Sixty-four greys and the overlay's own colours, so that nothing flickers from frame to frame.
_PALETTE = [level for grey in range(0, 256, 4) for level in (grey,) * 3] + [*RIGHT, *WRONG, *TRUTH, *INK]


def write_frames(frames: Iterable[Frame], folder: Path | None, gif: Path | None, labelled: bool, force: bool) -> int:
    """Write a PNG for each frame into `folder`, an animation to `gif`, or both. Returns the number of frames."""
    animation, count = [], 0
    with ExitStack() as stack:
        drafts = stack.enter_context(new_files(folder, force)) if folder else None
        gif_draft = stack.enter_context(new_file(gif, force)) if gif else None
        for name, picture in _pictures(frames, labelled):
            count += 1
            if folder and drafts:
                refuse_existing(folder / name, force)
                picture.save(drafts / name, compress_level=1)
            if gif:
                if count > _MAX_GIF_FRAMES:
                    raise InputError(f"A GIF may have up to {_MAX_GIF_FRAMES} frames. Lower --count.")
                animation.append(_indexed(picture))
        if gif_draft:
            animation[0].save(
                gif_draft, "GIF", save_all=True, append_images=animation[1:], duration=_GIF_FRAME_MS, loop=0
            )
    return count


def _pictures(frames: Iterable[Frame], labelled: bool) -> Iterator[tuple[str, Image.Image]]:
    frame = None
    for frame in frames:
        yield f"frame_{frame.index:06}.png", overlay(frame) if labelled else Image.fromarray(frame.image)
    if frame is None:
        raise InputError("That camera delivers no frames in that time. Choose an earlier --start or another camera.")


def _indexed(picture: Image.Image) -> Image.Image:
    palette = Image.new("P", (1, 1))
    palette.putpalette(_PALETTE)
    return picture.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE)
