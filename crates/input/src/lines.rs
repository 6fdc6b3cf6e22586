//! Bytes to lines of text, whatever the encoding and the line ends.

use std::io::{BufRead, BufReader};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::stream::{Bytes, FileError};

/// Holds our own output at the highest order and precision, and bounds the memory that junk can take.
const MAX_LINE_BYTES: usize = 4 << 20;

pub(crate) struct Lines {
    reader: BufReader<Bytes>,
    bytes: Vec<u8>,
    after_return: bool,
    /// The number of the line last read, from 1.
    pub number: u64,
}

impl Lines {
    /// `start` is a copy of the first bytes. UTF-16 without a byte-order mark shows there as zeros.
    pub fn new(bytes: Bytes, start: &[u8]) -> Self {
        let encoding = match start {
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => None,
            _ => start
                .iter()
                .position(|&byte| byte == 0)
                .map(|at| if at % 2 == 0 { UTF_16BE } else { UTF_16LE }),
        };
        let decoder = DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).build(bytes);
        Self { reader: BufReader::new(Box::new(decoder)), bytes: Vec::new(), after_return: false, number: 0 }
    }

    /// Reads the next line into `line`, or returns `false` at the end.
    ///
    /// Bytes of a legacy code page become U+FFFD: harmless in a title, and an error in a number.
    pub fn read(&mut self, line: &mut String) -> Result<bool, FileError> {
        self.bytes.clear();
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                if self.bytes.is_empty() {
                    return Ok(false);
                }
                break;
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = buffer.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let length = end.unwrap_or(buffer.len());
            self.bytes.extend_from_slice(&buffer[..length]);
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.reader.consume(length + usize::from(end.is_some()));
            if self.bytes.len() > MAX_LINE_BYTES {
                let cause = format!("longer than {} MiB; put one row on each line", MAX_LINE_BYTES >> 20);
                return Err(FileError::Line { line: self.number + 1, cause });
            }
            if end.is_some() {
                break;
            }
        }
        self.number += 1;
        line.clear();
        // Files joined end to end have a byte-order mark at each seam, and DOS ends a file with Ctrl-Z.
        line.push_str(String::from_utf8_lossy(&self.bytes).trim_matches(['\u{feff}', '\u{1a}']));
        Ok(true)
    }
}
