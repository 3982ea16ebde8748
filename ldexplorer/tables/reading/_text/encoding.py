"""Bytes to text."""

import codecs
import math
import re

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.limits import RefusedError
from ldexplorer.tables._shared.table import Reading

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
# In order of preference where the bytes cannot decide.
_LATIN_PAGES = ["cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
_OTHER_PAGES = [
    *("cp1251", "cp932", "gb18030", "cp949", "big5", "euc_jp"),
    *("cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp866"),
]
_INVALID = re.compile("[\udc80-\udcff]")
_UTF8_WORD = "[A-Za-z][À-ž]|[À-ž][a-z]|[°µ²³€£]|[^\0-\x7f]{2}"
_SAMPLE = 100_000
_NOT_A_TABLE = (
    "This is not a table in a known format. Save it as CSV, xlsx, Parquet or JSON; "
    "if it is text, set the encoding option."
)


def decode(data: bytes, reading: Reading) -> str:
    """The text of a file, with "\\n" for every line end."""
    encoding = reading.options.get("encoding") or _unicode_encoding(data)
    if encoding is None:
        _refuse_binary(data[:_SAMPLE].decode("latin-1"))
        text, encoding = _decode_unmarked(data, reading)
    else:
        try:
            text = data.decode(encoding)
            text.encode()  # A few codecs can yield half a character.
        except LookupError:
            raise ValueError(
                f"{quoted(encoding)} is not an encoding. Try utf-8, utf-16 or cp1252."
            ) from None
        except UnicodeError as error:
            raise ValueError(
                f"The file is not valid {encoding} ({error}). Set the encoding option to the one "
                "that it was saved in, or save it again as UTF-8."
            ) from None
        _refuse_binary(text[:_SAMPLE])
    reading.detected["encoding"] = encoding
    # Joined files carry marks in the middle, and old exports pad with NUL and end with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # A code fence is blanked, not removed, so that lines keep their numbers.
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if re.match(r"\s*```", text) else text


def _unicode_encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKS.items():
        if data.startswith(marks):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.4 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def _refuse_binary(sample: str) -> None:
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", sample))
    is_binary = controls > 0.01 * len(sample) or sample.count("\0") > 0.5 * len(sample)
    if is_binary or sample.startswith("%PDF"):
        raise RefusedError(_NOT_A_TABLE)


def _decode_unmarked(data: bytes, reading: Reading) -> tuple[str, str]:
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        start = data.rfind(b"\n", 0, error.start) + 1
    if _is_damaged_utf8(data, start):
        reading.notes.append(
            f"The file is UTF-8 except for some bytes, first on line {line}, read as cp1252."
        )
        western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return data.decode("utf-8", "surrogateescape").translate(western), "utf-8"
    lines = data[start : start + 10 * _SAMPLE].splitlines()
    pages = _likely_code_pages(b"\n".join([row for row in lines if not row.isascii()][:300]))
    for rank, page in enumerate(pages):
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        example = quoted(lines[0].decode(page, "replace"))
        reason = f"The file does not state its encoding. Read as {page}, line {line} is {example}."
        reading.offer("encoding", reason, *pages[rank:])
        return text, page
    raise RefusedError(_NOT_A_TABLE)


def _is_damaged_utf8(data: bytes, start: int) -> bool:
    """Whether the bytes that do decode are too many, or too like words, to do so by chance."""
    near = max(0, start - _SAMPLE)
    sample = data[: min(_SAMPLE, near)] + data[near : start + _SAMPLE]
    text = sample.decode("utf-8", "surrogateescape")
    invalid = len(_INVALID.findall(text))
    if text.startswith("\ufeff") or len(re.findall("[^\0-\x7f\udc80-\udcff]", text)) >= 2 * invalid:
        return True
    lines = [line for line in text.splitlines() if not line.isascii()]
    broken = [line for line in lines if _INVALID.search(line)]
    sound = sum(not _INVALID.search(line) and bool(re.search(_UTF8_WORD, line)) for line in lines)
    # In double-byte text a few lines decode by chance, and the others have long runs of bytes.
    runs = sum(bool(re.search("[^\0-\x7f]{4}", line)) for line in broken)
    return sound > 0 and (runs * 10 <= len(broken) or runs <= 3 * sound)


def _misplaced_signs(text: str) -> int:
    """Symbols and capitals inside lower-case words, as the wrong page makes of accents."""
    inner = re.findall(r"(?<=[a-z])[^\0-\x7f’´–—·°µ®™\xa0](?=[a-z])", text)
    final = re.findall(r"(?<=[a-z])[^\0-\x7f](?![a-z])", text)
    return sum(not sign.islower() for sign in inner) + sum(map(str.isupper, final))


def _likely_code_pages(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    # Accents stand alone among plain letters; other scripts fill whole words with high bytes.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    latin = sum(len(run) for run in runs if len(run) <= 2) > 0.6 * sum(map(len, runs))
    words = b" ".join(dict.fromkeys(re.findall(rb"[@-~]*[\x80-\xff][@-\xff]*", sample)))
    likely, unlikely = (_LATIN_PAGES, _OTHER_PAGES) if latin else (_OTHER_PAGES, _LATIN_PAGES)

    def mess(page: str) -> tuple[float, float]:
        match = from_bytes(words, cp_isolation=[page], threshold=10, enable_fallback=False).best()
        if match is None:
            return math.inf, 0
        if latin:
            # A few accented words say too little about their language to unseat the commonest page.
            return _misplaced_signs(str(match)), round(match.chaos)
        text = str(match)
        # Other double-byte text often reads as half-width kana, but seldom as Hangul alone.
        kana = len(re.findall("[\uff61-\uff9f]", text)) > len(text) / 4
        hangul = page == "cp949" and re.fullmatch(
            rb"(?:[ -~]*[\xb0-\xc8][\xa1-\xfe]){4,}[ -~]*", words
        )
        return round(match.chaos, 1) + kana - bool(hangul), -round(match.coherence, 1)

    ranked = [*sorted(likely, key=mess), *unlikely]
    return [page for page in ranked if "\ufffd" not in sample.decode(page, "replace")]
