"""From bytes to text."""

from __future__ import annotations

import codecs
import re

from bayespred.errors import DataError
from bayespred.io import names
from bayespred.status_words import fold

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)
]
#: The accented letters of the languages that each Latin code page serves.
_ALPHABETS = {
    "cp1252": ("äöüßé", "àâçéèêëîïôùûüœ", "áéíñóúü", "àèéìòù", "áàâãçéêíóôõú", "åäöæøé", "áðéíóúýþæö"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}  # fmt: skip


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), None
    )
    head = content[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(
            f"Unknown encoding {encoding!r}: use a name such as utf-8 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        if encoding:
            raise DataError(
                f"The file is not valid {encoding}: name its encoding (--encoding)."
            ) from None
        start = content.rfind(b"\n", 0, error.start) + 1
    sample = content[start : start + 20_000]
    page = _code_page(sample[: sample.rfind(b"\n") + 1] or sample)
    notes.append(f"The file is not UTF-8 and was read as {page}; --encoding sets another.")
    return content.decode(page, errors="replace")


def _code_page(sample: bytes) -> str:
    """The page under which known words appear; else one whose letters are all of one language."""
    texts = {page: sample.decode(page, errors="replace").lower() for page in _CODE_PAGES}
    spelled = [page for page in _ALPHABETS if _one_language(texts[page], page)]
    hits = {page: _known_letters(text) for page, text in texts.items()}
    best = max(hits, key=lambda page: (hits[page], page in spelled))
    if hits[best]:
        return best
    # Latin text has its accents among plain letters; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}", sample) or (spelled and not _has_foreign_word(sample)):
        return (spelled or ["cp1252"])[0]
    import charset_normalizer

    match = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else "cp1252"


def _has_foreign_word(sample: bytes) -> bool:
    return bool(re.search(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{3,}(?![A-Za-z\x80-\xff])", sample))


def _one_language(text: str, page: str) -> bool:
    # A symbol such as ³ or ¹ after letters is a misread letter; after m it is a unit.
    inside = re.findall(
        r"[^\W\d\x00-\x7f²³¹¼½¾µºª]|(?<=[a-ln-z])[³¹¼¾¿£¥]|[³¹¼¾£¥](?=[a-z])|\ufffd", text
    )
    return any(set(inside) <= set(alphabet) for alphabet in _ALPHABETS[page])


def _known_letters(text: str) -> int:
    found = {fold(word) for word in set(re.findall(r"[^\W\d_]+", text)) if not word.isascii()}
    return sum(
        len(word) for word in found & names.known_words() if len(word) > 2 - (word > "\u3000")
    )
