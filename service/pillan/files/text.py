"""A user's bytes as text."""

import math
import re

from charset_normalizer import from_bytes

from pillan.model.errors import InputError

# In order of trust. UTF-16 and UTF-32 need their byte-order mark.
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252"]
# Nearly any bytes are valid cp1252, damaged Unicode too. This is how that looks: a byte-order
# mark, an "Ã³" where an "ó" was meant, a dash or quotation mark, or letters of another script.
_GARBLED = re.compile(
    rb"\A(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)|[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}"
    rb"|(?:[\xc2-\xef][\x80-\xbf]{1,2}){2}"
)


def decode(content: bytes, source: object) -> str:
    """Return the text, or raise an InputError that names `source`. The caller limits the size."""
    return content.decode(encoding_of(content, source))


def encoding_of(content: bytes, source: object) -> str:
    """Name the codec that `decode` uses, for a reader that decodes a large file piece by piece."""
    # Tables of numbers look like noise to the library, so nothing is refused for its looks.
    matches = from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
    )
    match = min(matches, key=lambda each: _ENCODINGS.index(each.encoding), default=None)
    if match is None or (match.encoding == "cp1252" and _GARBLED.search(content)):
        line = 1 + content.decode(errors="replace").partition("\ufffd")[0].count("\n")
        raise InputError(
            f"{source}, line {line}: a byte is not UTF-8, and the file is not Windows Latin-1 or "
            "UTF-16 throughout. Mend that line, and save the file as UTF-8."
        )
    return "utf_8_sig" if match.encoding == "utf_8" else match.encoding
