//! The text of a file, whatever it is encoded and compressed in.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

const MOST_BYTES: u64 = 2_000_000_000;
/// Files are read in pieces of this size, and each must hold a line end and something else.
const PIECE: u64 = 8 << 20;

/// The bytes of a plain or gzipped file. One that only expands into filler is refused at once.
pub(crate) fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let (metadata, too_large) =
        (path.metadata()?, || io::Error::other("it is above the limit of 2 GB"));
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    if metadata.len() > MOST_BYTES {
        return Err(too_large());
    }
    let file = File::open(path)?;
    let is_compressed =
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let mut source: Box<dyn Read> =
        if is_compressed { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    while source.by_ref().take(PIECE).read_to_end(&mut bytes)? as u64 == PIECE {
        let piece = &bytes[bytes.len() - PIECE as usize..];
        if bytes.len() as u64 > MOST_BYTES {
            return Err(too_large());
        } else if is_compressed
            && (memchr::memchr2(b'\n', b'\r', piece).is_none()
                || !piece.iter().any(u8::is_ascii_alphanumeric))
        {
            return Err(io::Error::other(
                "it has a line, or a stretch of empty lines, above the limit of 8 MB",
            ));
        }
    }
    Ok(bytes)
}

/// The text, and the code page if that had to be guessed. Unicode shows itself, and `stated` is for the rest.
pub(crate) fn decode(
    mut bytes: Vec<u8>,
    stated: Option<&'static Encoding>,
) -> io::Result<(String, Option<&'static Encoding>)> {
    let zeros = |from: usize| {
        bytes.iter().take(400).skip(from).step_by(2).filter(|&&byte| byte == 0).count() * 5
            > bytes.len().min(400)
    };
    let unicode = match (Encoding::for_bom(&bytes), zeros(0), zeros(1)) {
        _ if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") => {
            return Err(io::Error::other("it is a workbook, not text"));
        }
        (_, true, true) => {
            return Err(io::Error::other("it is not text in UTF-8, UTF-16 or a code page"));
        }
        (Some((encoding, _)), ..) => Some(encoding),
        (None, true, false) => Some(UTF_16BE),
        (None, false, true) => Some(UTF_16LE),
        (None, false, false) => None,
    };
    if unicode.is_none_or(|encoding| encoding == UTF_8) {
        match String::from_utf8(bytes) {
            Ok(text) => return Ok((text, None)),
            Err(error) => bytes = error.into_bytes(),
        }
    }
    let guessed = unicode.or(stated).is_none().then(|| guess(&bytes));
    let encoding = unicode.or(stated).or(guessed).unwrap_or(UTF_8);
    let (text, _, is_damaged) = encoding.decode(&bytes);
    if is_damaged {
        let line = 1 + text
            .chars()
            .take_while(|&letter| letter != char::REPLACEMENT_CHARACTER)
            .filter(|&letter| letter == '\n')
            .count();
        return Err(io::Error::other(format!(
            "line {line} is not {} text; save the file as CSV UTF-8",
            encoding.name()
        )));
    }
    Ok((text.into_owned(), guessed))
}

/// A few accents among Latin letters tell a detector too little, and are most likely Western.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let Some(word) = bytes.windows(4).position(|run| run.iter().all(|byte| !byte.is_ascii()))
    else {
        return WINDOWS_1252;
    };
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(&bytes[word.saturating_sub(1 << 16)..bytes.len().min(word + (1 << 20))], false);
    detector.guess(None, chardetng::Utf8Detection::Deny)
}
